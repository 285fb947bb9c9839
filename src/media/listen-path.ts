import { type Clock, Countdown } from '../common/clock.ts';
import { messageOf } from '../common/errors.ts';
import { type BurstReport, JitterBuffer } from './jitter-buffer.ts';
import { type Codecs, FRAME_SAMPLES, type Playback, type Speaker } from './ports.ts';
import type { SpeechStream } from './speech-stream.ts';

export type { BurstReport };

interface ListenDependencies {
  readonly clock: Clock;
  readonly speaker: Speaker;
  readonly codecs: Codecs;
}

interface ListenListener {
  played(report: BurstReport): void;
  /** The speaker or the decoder failed and the buffered speech is gone. Later speech tries again. */
  failed(error: Error): void;
}

const SPEECH_NOTICE_MS = 500;
const RETRY_MS = 500;
/** A device fills its own buffer in one gulp as it starts. Given speech, it would drain ours. */
const PRIMING_MS = 5;

/** Stream to jitter buffer to decoder to speaker. The speaker runs only while there is something to play. */
export class ListenPath {
  readonly #deps: ListenDependencies;
  readonly #listener: ListenListener;
  readonly #buffer: JitterBuffer;
  readonly #retry: Countdown;
  readonly #reports: BurstReport[] = [];
  readonly #reporter: Countdown;
  readonly #detachers = new Set<() => void>();
  #playback: Playback | undefined;
  #closed = false;

  constructor(deps: ListenDependencies, listener: ListenListener) {
    this.#deps = deps;
    this.#listener = listener;
    this.#retry = new Countdown(deps.clock);
    this.#reporter = new Countdown(deps.clock);
    this.#buffer = new JitterBuffer(deps.codecs, (report) => {
      // Told outside the speaker's pull, so the listener may use the speaker or close the path.
      this.#reports.push(report);
      this.#reporter.start(0, () => {
        for (const played of this.#reports.splice(0)) listener.played(played);
      });
    });
  }

  /**
   * Plays the stream's speech until the function returned is called; what is buffered then still plays.
   * @param onSpeech told of a burst's first packet, then at most every 500 ms. If the stream was holding
   * speech, that is before this returns.
   */
  listen(stream: Pick<SpeechStream, 'attach'>, onSpeech: (ssrc: number) => void): () => void {
    if (this.#closed) return () => {};
    let noticed = Number.NEGATIVE_INFINITY;
    const detachStream = stream.attach((packet) => {
      if (this.#closed) return;
      const arrival = this.#buffer.push(packet);
      this.#play();
      const now = this.#deps.clock.now();
      if (arrival === 'first' || (arrival === 'more' && now - noticed >= SPEECH_NOTICE_MS)) {
        noticed = now;
        onSpeech(packet.ssrc);
      }
    });
    const detach = (): void => {
      if (!this.#detachers.delete(detach)) return;
      detachStream();
      this.endOfBurst();
    };
    this.#detachers.add(detach);
    return detach;
  }

  /** The floor went idle or to another: plays out what is here, and a straggler or two. */
  endOfBurst(): void {
    this.#buffer.endOfBurst(this.#deps.clock.now());
  }

  close(): void {
    this.#closed = true;
    for (const detach of this.#detachers) detach();
    this.#retry.stop();
    this.#reporter.stop();
    this.#playback?.stop();
    this.#playback = undefined;
    this.#buffer.clear();
  }

  #play(): void {
    if (this.#playback || this.#buffer.empty || this.#retry.running) return;
    let firstPull: number | undefined;
    try {
      this.#playback = this.#deps.speaker.play({
        pull: () => {
          const now = this.#deps.clock.now();
          firstPull ??= now;
          return now - firstPull < PRIMING_MS ? new Int16Array(FRAME_SAMPLES / 2) : this.#pull(now);
        },
        failed: (error) => this.#fail(error),
      });
    } catch (error) {
      this.#fail(error);
    }
  }

  #pull(now: number): Int16Array | undefined {
    try {
      const pcm = this.#buffer.pull(now);
      if (!pcm) this.#playback = undefined;
      return pcm;
    } catch (error) {
      this.#fail(error);
      return undefined;
    }
  }

  #fail(error: unknown): void {
    if (this.#closed) return;
    this.#playback = undefined;
    this.#buffer.clear();
    this.#retry.start(RETRY_MS, () => this.#play());
    this.#listener.failed(error instanceof Error ? error : new Error(messageOf(error)));
  }
}
