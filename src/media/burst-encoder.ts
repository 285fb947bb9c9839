import type { CodecName, SpeechFormat } from '../common/speech-format.ts';
import { chooseMode } from './amr-mode.ts';
import { isSpeech, NO_DATA } from './amr-payload.ts';
import type { Codecs, SpeechEncoder } from './ports.ts';
import { type OutgoingPacket, Repeater } from './redundancy.ts';

export interface TalkOptions {
  /** Send only comfort-noise updates in pauses. */
  readonly dtx: boolean;
  /** A ceiling in kbit/s. By default the highest mode agreed is used. */
  readonly bitrate?: number | undefined;
  /** Repeat frames, within the format's `maxRedMs`, while the other end reports loss. On unless false. */
  readonly redundancy?: boolean | undefined;
}

/** What the other end's packets and reports ask of us. */
interface Feedback {
  readonly requestedMode: number | undefined;
  readonly repeats: number;
}

/** Codes the sound of one burst and groups the frames into packets. */
export class BurstEncoder {
  readonly #codecs: Codecs;
  readonly #options: TalkOptions;
  #coder: { codec: CodecName; encoder: SpeechEncoder; repeater: Repeater; mode?: number } | undefined;
  #frames = 0;
  #inTalkspurt = false;

  constructor(codecs: Codecs, options: TalkOptions) {
    this.#codecs = codecs;
    this.#options = options;
  }

  /** How many have been coded. */
  get frames(): number {
    return this.#frames;
  }

  /** One packet as a rule; none in a DTX pause; another where a talkspurt begins, to carry its marker. */
  encode(sound: readonly Int16Array[], format: SpeechFormat, feedback: Feedback): OutgoingPacket[] {
    const { codec } = format;
    const { dtx, bitrate, redundancy = true } = this.#options;
    const limits = { request: feedback.requestedMode, bitrate };
    if (this.#coder?.codec !== codec) {
      this.close();
      this.#coder = { codec, encoder: this.#codecs.encoder(codec, { dtx }), repeater: new Repeater() };
    }
    const coder = this.#coder;

    const packets: OutgoingPacket[] = [];
    for (const pcm of sound) {
      const first = this.#frames++;
      coder.mode = chooseMode(format, limits, first, coder.mode);
      const frame = coder.encoder.encode(pcm, coder.mode);
      const speech = isSpeech(codec, frame);
      const marker = first === 0 || (speech && !this.#inTalkspurt);
      this.#inTalkspurt = speech;
      const open = packets.at(-1);
      if (open && !marker) open.frames.push(frame);
      else if (frame.type !== NO_DATA) packets.push({ first, marker, frames: [frame] });
    }
    // RFC 4867 4.3.2: no empty frames at the end of a packet.
    for (const { frames } of packets) while (frames.at(-1)?.type === NO_DATA) frames.pop();
    const { maxRedMs } = format;
    if (!redundancy || !maxRedMs) return packets;
    return packets.map((packet) => coder.repeater.widen(packet, feedback.repeats, maxRedMs));
  }

  close(): void {
    this.#coder?.encoder.close();
    this.#coder = undefined;
  }
}
