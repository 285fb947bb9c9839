import { type Clock, Countdown } from '../common/clock.ts';
import { messageOf } from '../common/errors.ts';
import { BurstEncoder, type TalkOptions } from './burst-encoder.ts';
import { CatchUp } from './catch-up.ts';
import { type Capture, type Codecs, FRAME_MS, FRAME_SAMPLES, type Microphone } from './ports.ts';
import { MOST_FRAMES_PER_PACKET } from './redundancy.ts';
import { level, SoundQueue } from './sound-queue.ts';
import type { SpeechStream } from './speech-stream.ts';

export type { TalkOptions };

/** Never called from within a method of the path. After either, the burst is over. */
interface TalkListener {
  drained(): void;
  failed(error: Error): void;
}

interface TalkDependencies {
  readonly clock: Clock;
  readonly microphone: Microphone;
  readonly codecs: Codecs;
}

const LONGEST_WAIT_MS = 10_000;
/** A backlog just under the limit at the grant may grow a little before it shrinks. */
const SENDING_MARGIN_MS = 2000;
/** How far sending may run ahead of real time: little enough for any receiver's buffer. */
const LEAD_MS = 40;
/** Slightly over 1, so that a sound card with a fast clock builds no backlog. */
const PACE = 1.005;
const SHORTEST_UTTERANCE_MS = 200;
/** About -47 dBFS, for at least `SPEECH_FRAMES`: more than the click of the button. */
const SPEECH_LEVEL = 150;
const SPEECH_FRAMES = 4;

interface Burst {
  readonly listener: TalkListener;
  readonly waiting: SoundQueue;
  readonly catchUp: CatchUp;
  readonly encoder: BurstEncoder;
  capture?: Capture | undefined;
  finished: boolean;
  grant?: { readonly stream: SpeechStream; readonly ssrc: number | undefined; readonly at: number };
  /** When frame 0 was sent. */
  startedAt?: number;
}

/** Microphone to encoder to stream. Any error ends the burst: it fails closed. */
export class TalkPath {
  readonly #deps: TalkDependencies;
  readonly #options: TalkOptions;
  readonly #pacer: Countdown;
  readonly #outcome: Countdown;
  #burst: Burst | undefined;
  #lastSequence: number | undefined;

  constructor(deps: TalkDependencies, options: TalkOptions) {
    this.#deps = deps;
    this.#options = options;
    this.#pacer = new Countdown(deps.clock);
    this.#outcome = new Countdown(deps.clock);
  }

  /** Is an utterance waiting to be sent, rather than a tap of the button or silence? */
  get holdsSpeech(): boolean {
    const waiting = this.#burst?.waiting;
    if (!waiting || waiting.ms < SHORTEST_UTTERANCE_MS) return false;
    let loud = 0;
    for (let at = 0; at < waiting.length && loud < SPEECH_FRAMES; at += FRAME_SAMPLES) {
      if (level(waiting.peek(at, FRAME_SAMPLES)) >= SPEECH_LEVEL) loud++;
    }
    return loud === SPEECH_FRAMES;
  }

  /** Of the last packet sent since `open`. */
  get lastSequence(): number | undefined {
    return this.#lastSequence;
  }

  /** At the press: starts capture and keeps the sound. Any burst still open is aborted. */
  open(listener: TalkListener): void {
    this.abort();
    this.#lastSequence = undefined;
    const burst: Burst = {
      listener,
      waiting: new SoundQueue(),
      catchUp: new CatchUp(),
      encoder: new BurstEncoder(this.#deps.codecs, this.#options),
      finished: false,
    };
    this.#burst = burst;
    this.#startCapture(burst);
  }

  /** At the grant: sends what was kept, then live speech. A repeated grant changes nothing. */
  transmit(stream: SpeechStream, ssrc?: number): void {
    const burst = this.#burst;
    if (!burst || burst.grant) return;
    burst.grant = { stream, ssrc, at: this.#deps.clock.now() };
    // Deferred, so that coding a backlog does not hold up the go-ahead.
    this.#sendAfter(burst, 0);
  }

  /** Button up: stops capture and keeps what was said. May come before `transmit`. */
  finish(): void {
    const burst = this.#burst;
    if (!burst || burst.finished) return;
    this.#step(burst, () => {
      this.#stopCapture(burst);
      burst.finished = true;
    });
  }

  /** Pressed again before the last words have left: records on after them. Too late once they have. */
  resume(): void {
    const burst = this.#burst;
    if (!burst?.finished) return;
    burst.finished = false;
    this.#startCapture(burst);
  }

  /** Stops capture and sending now, and discards what is left. The listener hears no more. */
  abort(): void {
    const burst = this.#burst;
    this.#burst = undefined;
    this.#pacer.stop();
    this.#outcome.stop();
    if (!burst) return;
    this.#stopCapture(burst);
    burst.encoder.close();
  }

  #startCapture(burst: Burst): void {
    this.#step(burst, () => {
      burst.capture = this.#deps.microphone.start({
        samples: (pcm) => this.#step(burst, () => this.#keep(burst, pcm)),
        failed: (error) => this.#fail(burst, error),
      });
    });
  }

  #stopCapture(burst: Burst): void {
    const { capture } = burst;
    burst.capture = undefined;
    capture?.stop();
  }

  #keep(burst: Burst, pcm: Int16Array): void {
    burst.waiting.push(pcm);
    for (let at = 0; at < pcm.length; at += FRAME_SAMPLES) {
      burst.catchUp.entered(pcm.subarray(at, at + FRAME_SAMPLES));
    }
    if (burst.waiting.ms > LONGEST_WAIT_MS + (burst.grant ? SENDING_MARGIN_MS : 0)) {
      throw new Error(`Speech waited more than ${LONGEST_WAIT_MS / 1000} s to be sent.`);
    }
  }

  /** Applies a change to the open burst, then sends whatever has become due. */
  #step(burst: Burst, change?: () => void): void {
    if (this.#burst !== burst) return;
    try {
      change?.();
      if (this.#burst === burst) this.#send(burst);
    } catch (error) {
      this.#fail(burst, error instanceof Error ? error : new Error(messageOf(error)));
    }
  }

  #sendAfter(burst: Burst, ms: number): void {
    this.#pacer.start(ms, () => this.#step(burst));
  }

  #send(burst: Burst): void {
    const { grant, waiting, catchUp, encoder } = burst;
    if (!grant) return;
    const { stream } = grant;
    const now = this.#deps.clock.now();
    const format = stream.target?.formats[0];
    if (!stream.target || !format) {
      // A grant can overtake the SDP answer.
      const mayYetStart = !stream.closed && burst.startedAt === undefined && now - grant.at < LONGEST_WAIT_MS;
      if (!mayYetStart) throw new Error('The speech stream is not connected.');
      this.#sendAfter(burst, FRAME_MS);
      return;
    }
    const perPacket = Math.max(
      1,
      Math.min(MOST_FRAMES_PER_PACKET, Math.floor(stream.target.framesPerPacket)),
    );

    while (waiting.length >= (burst.finished ? 1 : perPacket * FRAME_SAMPLES)) {
      if (burst.startedAt === undefined) {
        burst.startedAt = now;
        stream.beginBurst(grant.ssrc);
      }
      // A packet is due as it ends, so a part-filled last one does not hold up the release.
      const unfilled = Math.max(0, perPacket - Math.ceil(waiting.length / FRAME_SAMPLES));
      const behindMs = now - burst.startedAt - ((encoder.frames - unfilled) * FRAME_MS) / PACE;
      if (behindMs < -LEAD_MS) {
        this.#sendAfter(burst, Math.ceil(-behindMs - LEAD_MS));
        return;
      }
      const sound = [];
      while (sound.length < perPacket && waiting.length > 0) {
        // What is due now, perhaps after a hiccup of our own, is not backlog.
        const dueMs = (perPacket - sound.length) * FRAME_MS + Math.max(0, behindMs);
        while (catchUp.shorten(waiting, waiting.ms - dueMs, burst.finished));
        const pcm = waiting.take(FRAME_SAMPLES);
        catchUp.left(pcm);
        sound.push(pcm);
      }
      for (const { frames, first, marker } of encoder.encode(sound, format, stream)) {
        this.#lastSequence = stream.send(frames, first, marker);
      }
    }
    if (burst.finished) this.#end(() => burst.listener.drained());
  }

  #fail(burst: Burst, error: Error): void {
    if (this.#burst === burst) this.#end(() => burst.listener.failed(error));
  }

  #end(tell: () => void): void {
    this.abort();
    this.#outcome.start(0, tell);
  }
}
