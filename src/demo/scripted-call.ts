import { setTimeout as delay } from 'node:timers/promises';
import { systemClock } from '../common/clock.ts';
import { Failure } from '../common/errors.ts';
import type { RadioEvent, RadioStatus } from '../radio/radio.ts';
import type { DemoRadio } from './fleet.ts';
import { millisecondsOf, shareHeard } from './speech.ts';
import type { Timeline } from './timeline.ts';

const TIMEOUT_MS = 15_000;
const LEAST_SHARE = 0.8;

/** How much of one burst reached one listener, from 0 to 1. */
export interface Hearing {
  readonly talker: string;
  readonly listener: string;
  readonly share: number;
}

function awaitEvent(
  { name, radio }: DemoRadio,
  what: string,
  test: (event: RadioEvent) => boolean,
  ms = TIMEOUT_MS,
): Promise<void> {
  return new Promise((resolve, reject) => {
    const timer = systemClock.after(ms, () => reject(new Failure(`${name} never ${what}.`)));
    const stop = radio.listen((event) => {
      if (!test(event)) return;
      stop();
      timer.cancel();
      resolve();
    });
  });
}

export async function awaitAll(
  radios: readonly DemoRadio[],
  what: string,
  test: (status: RadioStatus) => boolean,
): Promise<void> {
  const waiting = radios.filter(({ radio }) => !test(radio.status));
  await Promise.all(
    waiting.map((member) => awaitEvent(member, what, (event) => event.type === 'status' && test(event))),
  );
}

/** Has one radio say its speech. Throws unless each of the others has heard it. */
async function burst(
  talker: DemoRadio,
  listeners: readonly DemoRadio[],
  timeline: Timeline,
  heard: Hearing[],
): Promise<void> {
  const ms = millisecondsOf(talker.speech);
  const recordings = listeners.map((listener) => {
    const sound: Int16Array[] = [];
    listener.onSound = (pcm) => sound.push(pcm);
    return { listener, sound };
  });
  let released = false;
  const played = listeners.map((listener) =>
    awaitEvent(
      listener,
      `played ${talker.name}'s speech`,
      ({ type }) => released && type === 'speech.played',
      ms + TIMEOUT_MS,
    ),
  );
  timeline.say(talker.name, 'presses the button and speaks');
  talker.radio.press('demo');
  await delay(ms);
  timeline.say(talker.name, 'lets go');
  talker.radio.release('demo');
  released = true;
  await Promise.all(played);
  await awaitAll([talker, ...listeners], 'saw the floor free', ({ floor }) => floor === 'idle');

  for (const { listener, sound } of recordings) {
    const share = shareHeard(talker.speech, Int16Array.from(sound.flatMap((pcm) => [...pcm])));
    heard.push({ talker: talker.name, listener: listener.name, share: Number(share.toFixed(3)) });
    timeline.say(listener.name, `heard ${Math.round(100 * share)} % of what ${talker.name} said`);
    if (share < LEAST_SHARE)
      throw new Failure(`${talker.name}'s speech did not reach ${listener.name} whole.`);
  }
}

/** The first radio calls the group, the second answers, and all leave. Adds to `heard` as it goes. */
export async function exchange(
  radios: readonly DemoRadio[],
  timeline: Timeline,
  heard: Hearing[],
): Promise<void> {
  for (const talker of radios.slice(0, 2)) {
    await burst(
      talker,
      radios.filter((member) => member !== talker),
      timeline,
      heard,
    );
  }
  // The server ends a call that has one radio left in it.
  for (const member of radios.slice(0, -1)) {
    timeline.say(member.name, 'leaves the call');
    member.radio.client.leave();
    await awaitAll([member], 'left the call', ({ call }) => call === null);
  }
  await awaitAll(
    radios,
    'kept the pre-established session',
    ({ call, preEstablished }) => call === null && preEstablished,
  );
}
