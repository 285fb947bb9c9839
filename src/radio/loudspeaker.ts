import { FRAME_SAMPLES, type Playback, type PlaybackSource, type Speaker } from '../media/ports.ts';
import { CardLevel } from './card-level.ts';
import type { Mixer } from './ports.ts';

interface LoudspeakerListener {
  /** For the amplifier. */
  playing(playing: boolean): void;
  /** Received speech, as it is played. */
  speech(pcm: Int16Array): void;
  failed(error: Error): void;
  /** The card has no usable volume control, so the volume is set in software. */
  noMixer(cause: string): void;
}

/** An emergency is heard at this volume at least. */
const URGENT_VOLUME = 60;

interface Cue {
  rest: Int16Array;
  readonly urgent: boolean;
  readonly ended?: () => void;
}

/** The one speaker, shared by received speech and the radio's own sounds. It runs only while it has either. */
export class Loudspeaker implements Speaker {
  readonly #speaker: Speaker;
  readonly #card: CardLevel | undefined;
  readonly #listener: LoudspeakerListener;
  #speech: PlaybackSource | undefined;
  #cue: Cue | undefined;
  #playback: Playback | undefined;
  #volume: number;
  #urgentSpeech = false;
  /** The volume that the card was last asked for. */
  #asked: number | undefined;

  constructor(speaker: Speaker, mixer: Mixer | undefined, volume: number, listener: LoudspeakerListener) {
    this.#speaker = speaker;
    const failed = (cause: string, hadWorked: boolean): void => {
      // The card may be stuck at a lower volume than the status says, which software cannot make up for.
      if (hadWorked) listener.failed(new Error(`The volume could not be set. ${cause}`));
      else listener.noMixer(cause);
    };
    this.#card = mixer && new CardLevel(mixer, () => this.#wanted, failed);
    this.#volume = volume;
    this.#listener = listener;
  }

  open(): void {
    this.#asked = this.#wanted;
    this.#card?.open();
  }

  /** From 0 to 100. */
  get volume(): number {
    return this.#volume;
  }

  set volume(volume: number) {
    this.#volume = Math.max(0, Math.min(100, volume));
    this.#applyVolume();
  }

  /** The speech being received is an emergency's. */
  set urgentSpeech(urgent: boolean) {
    if (urgent === this.#urgentSpeech) return;
    this.#urgentSpeech = urgent;
    this.#applyVolume();
  }

  play(source: PlaybackSource): Playback {
    this.#speech = source;
    this.#start();
    return {
      stop: () => {
        if (this.#speech === source) this.#speech = undefined;
      },
    };
  }

  /**
   * Plays a sound of the radio's own over any speech, in place of the last such unless that is urgent.
   * @param ended told once, whether the sound was finished, cut short or never begun
   */
  sound(pcm: Int16Array, urgent = false, ended?: () => void): void {
    if (this.#cue?.urgent && !urgent) return void ended?.();
    this.#setCue({ rest: pcm, urgent, ended });
    this.#start();
  }

  /** @param urgentToo when the microphone is about to open */
  stopSounds(urgentToo = false): void {
    if (urgentToo || !this.#cue?.urgent) this.#setCue(undefined);
  }

  close(): void {
    this.#card?.close();
    this.#playback?.stop();
    this.#stopped();
  }

  #setCue(cue: Cue | undefined): void {
    const last = this.#cue;
    this.#cue = cue;
    last?.ended?.();
  }

  get #wanted(): number {
    return this.#urgentSpeech || this.#cue?.urgent ? Math.max(this.#volume, URGENT_VOLUME) : this.#volume;
  }

  #applyVolume(): void {
    if (this.#wanted === this.#asked) return;
    this.#asked = this.#wanted;
    this.#card?.apply();
  }

  #start(): void {
    // Even if it is unchanged, since the card may have lost it.
    this.#asked = undefined;
    this.#applyVolume();
    if (this.#playback) return;
    this.#listener.playing(true);
    this.#playback = this.#speaker.play({
      pull: () => this.#pull(),
      failed: (error) => {
        const speech = this.#speech;
        this.#stopped();
        (speech ?? this.#listener).failed(error);
      },
    });
  }

  #stopped(): void {
    this.#playback = undefined;
    this.#speech = undefined;
    this.#setCue(undefined);
    this.#listener.playing(false);
  }

  #pull(): Int16Array | undefined {
    const source = this.#speech;
    const speech = source?.pull();
    if (speech) this.#listener.speech(speech);
    else if (this.#speech === source) this.#speech = undefined;

    const cue = this.#cue;
    const own = cue?.rest.subarray(0, speech?.length ?? FRAME_SAMPLES / 2);
    const pcm = speech ?? own;
    if (!pcm) return void this.#stopped();
    // Loudness is heard roughly as the square root of the amplitude.
    const gain = this.#card?.held && this.#wanted > 0 ? 1 : (this.#wanted / 100) ** 2;
    if (cue && own) cue.rest = cue.rest.subarray(own.length);
    if (cue?.rest.length === 0) {
      this.#setCue(undefined);
      if (cue.urgent && speech) this.#applyVolume();
    }
    if (gain === 1 && !(speech && own)) return pcm;
    const extra = speech && own;
    return pcm.map((sample, at) => Math.max(-32_768, Math.min(32_767, gain * (sample + (extra?.[at] ?? 0)))));
  }
}
