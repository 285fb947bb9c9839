import { ok } from 'node:assert';
import { setTimeout as pause } from 'node:timers/promises';
import { addon } from '../../src/device/addon.ts';
import { installFakeCards } from '../device/fake-card.ts';
import { dice } from './mutate.ts';

const FORMATS = ['S16_LE', 'S32_LE', 'S24_LE', 'S24_3LE', 'FLOAT_LE', 'U8'];
const FAULTS = ['unplugged', 'short', 'suspend', 'xrun', 'frozen', 'busy', 'slow'] as const;
const STEPS_A_CARD = 60;

/**
 * Starts, feeds, starves and ends streams at random on cards that fail at random, so that the device threads
 * meet the event loop at every point. The pauses let those threads run; nothing is judged by them.
 */
export async function exerciseCards(home: string, seed: number, steps: number) {
  const native = addon();
  const { below, pick } = dice(seed);
  // The compiler must not inherit the sanitizer.
  delete process.env.LD_PRELOAD;
  const makeCard = installFakeCards(home);
  const totals = { streams: 0, captured: 0, played: 0, failures: 0 };

  for (let done = 0; done < steps; done += STEPS_A_CARD) {
    const card = makeCard({
      rate: pick([8000, 16_000, 44_100, 48_000]),
      channels: pick([1, 2, 6]),
      format: pick(FORMATS),
    });
    card.say(Uint8Array.from({ length: 1 << 16 }, () => below(256)));
    const [microphone, speaker] = (['capture', 'playback'] as const).map(
      (direction) => new native.AlsaDevice(card.name, direction, pick([2, 5, 10, 20]), 2 + below(4)),
    );
    let [capture, playback] = [];
    const read = () => {
      totals.captured += capture?.read().length ?? 0;
    };
    const write = () =>
      playback?.write(Int16Array.from({ length: pick([0, 1, 160, 320, 2000]) }, () => below(65_536)));
    const notified = (act: () => void) => (error?: Error) => {
      if (error) totals.failures++;
      else if (below(6)) act();
      else if (below(4) === 0) pick([() => capture?.stop(), () => playback?.end()])();
    };
    const listen = () => {
      capture?.stop();
      capture = new native.CaptureStream(microphone, notified(read));
      totals.streams++;
    };
    const play = () => {
      playback?.end();
      playback = new native.PlaybackStream(speaker, notified(write), pick([0, 20, 200]));
      totals.streams++;
      write();
    };
    const count = () => microphone.xruns() + speaker.xruns() + speaker.bridges();
    const fail = async () => {
      const fault = pick(FAULTS);
      card.set(fault);
      pick([listen, play, count])();
      await pause(below(20));
      try {
        card.clear(fault);
      } catch {
        // The card takes some switches away itself.
      }
    };
    for (let step = 0; step < STEPS_A_CARD; step++) {
      await pick([
        listen,
        play,
        read,
        read,
        write,
        write,
        count,
        fail,
        () => capture?.stop(),
        () => playback?.end(),
      ])();
      await pause(pick([0, 0, 2, 10, 30]));
    }
    const endings = [
      () => capture?.stop(),
      () => playback?.end(),
      () => microphone.close(),
      () => speaker.close(),
    ];
    while (endings.length > 0) endings.splice(below(endings.length), 1)[0]();
    totals.played += card.played().length;
    globalThis.gc();
  }
  ok(totals.captured > 0 && totals.played > 0, 'No sound went through the cards.');
  return totals;
}
