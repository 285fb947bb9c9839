import { drawer, facts, h, setText } from './dom.ts';
import { outage } from './headline.ts';
import type { Remote, Statistics } from './remote.ts';

/** Each of these shares of lost speech costs a bar. */
const LOSS_STEPS = [0.02, 0.08, 0.2];
const GRADES = ['In service', 'Bad link', 'Poor link', 'Fair link', 'Good link'];
const SLOW_ROUND_TRIP_MS = 600;
/** Seconds of received speech over which the loss is judged. */
const WINDOW = 4;
/** Seconds for which a measurement stands. The far end reports only every 5 s or so. */
const LASTS = { heard: 3, reported: 8 };

type Speech = NonNullable<Statistics['speech']>;

const percent = (share: number | undefined): string =>
  share === undefined ? '–' : `${Math.round(100 * share)} %`;
const ms = (value: number | undefined): string => (value === undefined ? '–' : `${Math.round(value)} ms`);

/** Bars for the top of the radio, and the figures behind them. Only speech measures a link, so no bar is lit without it. */
export function linkQuality(remote: Remote): { meter: HTMLElement; figures: HTMLElement } {
  const bars = LOSS_STEPS.concat(1).map(() => h('i'));
  const word = h('span');
  const figures = h('dl');
  const draw = drawer(figures, facts);
  let history: Speech[] = [];
  let latest: Statistics | undefined;
  let accessMs: number | undefined;
  /** Seconds since speech, and since a report on our own, last came. */
  const age = { heard: LASTS.heard, reported: LASTS.reported };
  const meter = h(
    'p',
    { class: 'meter' },
    word,
    h('span', { class: 'bars', 'aria-hidden': 'true' }, ...bars),
  );

  const recentLoss = (): number | undefined => {
    const [first, last] = [history[0], history.at(-1)];
    if (!first || !last || first === last) return undefined;
    const lost = Math.max(0, last.packetsLost - first.packetsLost);
    return lost / (lost + last.packetsReceived - first.packetsReceived);
  };
  const show = (): void => {
    const speech = latest?.speech;
    const report = age.reported < LASTS.reported ? speech : undefined;
    const losses = [recentLoss(), report?.remoteLossFraction].flatMap((each) => each ?? []);
    const slow = (speech?.roundTripMs ?? 0) > SLOW_ROUND_TRIP_MS;
    const faults = LOSS_STEPS.filter((step) => Math.max(...losses) >= step).length + Number(slow);
    const down = outage(remote.status);
    const grade = down || losses.length === 0 ? 0 : Math.max(1, bars.length - faults);
    for (const [at, bar] of bars.entries()) bar.classList.toggle('lit', at < grade);
    meter.classList.toggle('down', down !== undefined);
    setText(word, down ?? GRADES[grade] ?? '');
    draw([
      ['Loss in, out', `${percent(recentLoss())}, ${percent(speech?.remoteLossFraction)}`],
      ['Jitter', ms(speech?.jitterMs)],
      ['Round trip', ms(speech?.roundTripMs)],
      ['Access time', ms(accessMs)],
      ['Packets in, out', speech ? `${speech.packetsReceived}, ${speech.packetsSent}` : '–'],
      ['Unreadable', `${Object.values(latest?.dropped ?? {}).reduce((sum, count) => sum + count, 0)}`],
      ['Codec', remote.status?.call?.codec ?? '–'],
    ]);
  };

  const measure = (now: Statistics): void => {
    const [speech, before] = [now.speech, latest?.speech];
    const heard = (speech?.packetsReceived ?? 0) - (before?.packetsReceived ?? 0);
    const reported =
      speech?.roundTripMs !== before?.roundTripMs ||
      speech?.remoteLossFraction !== before?.remoteLossFraction;
    latest = now;
    age.heard = heard > 0 ? 0 : age.heard + 1;
    age.reported = reported ? 0 : age.reported + 1;
    if (!speech || heard < 0 || age.heard >= LASTS.heard) history = [];
    if (speech && heard > 0) history = [...history.slice(-WINDOW), speech];
  };

  remote.listen((event) => {
    if (event.type === 'floor.granted') accessMs = event.accessMs;
    if (event.type === 'statistics') measure(event);
    const unanswered = event.type === 'floor.denied' && event.cause === 'no-answer';
    if (unanswered || outage(remote.status)) {
      history = [];
      age.reported = LASTS.reported;
    }
    show();
  });
  show();
  return { meter, figures };
}
