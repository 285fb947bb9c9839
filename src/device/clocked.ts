// Stand-ins for a sound card, which keep its pace by the clock that is handed in.
import { type Clock, Countdown } from '../common/clock.ts';
import { FRAME_MS, type Microphone, SAMPLE_RATE, type Speaker } from '../media/ports.ts';

const SAMPLES_PER_MS = SAMPLE_RATE / 1000;
/** A process that was stopped for longer than this skips the rest, as a card's overrun would. */
const LONGEST_CAPTURE_MS = 4000;
/** A speaker this late has run dry, and goes on from now instead of rushing to catch up. */
const LONGEST_CATCH_UP_MS = 100;
const SHORTEST_PULL_MS = 1;

/** Speaks `pcm` from its start at each capture, and is silent after its end. */
export function memoryMicrophone(pcm: Int16Array, clock: Clock): Microphone {
  return {
    start(listener) {
      const started = clock.now();
      const timer = new Countdown(clock);
      let delivered = 0;
      let stopped = false;

      const deliver = (due: number): void => {
        const from = Math.max(delivered, due - LONGEST_CAPTURE_MS * SAMPLES_PER_MS);
        if (due <= from) return;
        const samples = new Int16Array(due - from);
        samples.set(pcm.subarray(from, due));
        delivered = due;
        listener.samples(samples);
      };
      const tick = (frames: number): void => {
        // Timers fire up to a millisecond early. The frame is finished all the same, or it would wait 20 ms.
        const elapsed = clock.now() - started;
        const done = Math.max(frames, Math.floor(elapsed / FRAME_MS));
        timer.start((done + 1) * FRAME_MS - elapsed, () => tick(done + 1));
        deliver(done * FRAME_MS * SAMPLES_PER_MS);
      };
      timer.start(FRAME_MS, () => tick(1));

      return {
        stop() {
          if (stopped) return;
          stopped = true;
          timer.stop();
          deliver(Math.round((clock.now() - started) * SAMPLES_PER_MS));
        },
      };
    },
  };
}

/** Pulls in real time and hands the sound to `hear`. If that throws, the playback fails. */
export function clockedSpeaker(hear: (pcm: Int16Array) => void, clock: Clock): Speaker & { close(): void } {
  let heardUntil = Number.NEGATIVE_INFINITY;
  let stopCurrent = (): void => {};

  return {
    play(source) {
      const timer = new Countdown(clock);
      let stopped = false;
      const stop = (): void => {
        stopped = true;
        timer.stop();
      };
      const pull = (): void => {
        const pcm = source.pull();
        if (!pcm) return;
        try {
          hear(pcm);
        } catch (error) {
          if (!stopped) source.failed(error instanceof Error ? error : new Error(String(error)));
          return;
        }
        if (clock.now() - heardUntil > LONGEST_CATCH_UP_MS) heardUntil = clock.now();
        heardUntil += Math.max(SHORTEST_PULL_MS, pcm.length / SAMPLES_PER_MS);
        if (!stopped) timer.start(Math.max(0, heardUntil - clock.now()), pull);
      };

      stopCurrent();
      stopCurrent = stop;
      heardUntil = Math.max(heardUntil, clock.now());
      timer.start(heardUntil - clock.now(), pull);
      return { stop };
    },
    close: () => stopCurrent(),
  };
}
