import { drawer, facts, h, setText } from './dom.ts';
import type { Remote, Statistics } from './remote.ts';

/** Each of these shares of lost speech costs a bar. */
const LOSS_STEPS = [0.02, 0.08, 0.2];
const GRADES = ['No service', 'Bad link', 'Poor link', 'Fair link', 'Good link'];
const SLOW_ROUND_TRIP_MS = 600;
/** Seconds of received speech over which the loss is judged. */
const WINDOW = 4;

type Speech = NonNullable<Statistics['speech']>;

const percent = (share: number | undefined): string =>
  share === undefined ? '–' : `${Math.round(100 * share)} %`;
const ms = (value: number | undefined): string => (value === undefined ? '–' : `${Math.round(value)} ms`);

/** Bars for the top of the radio, and the figures behind them. Only speech measures a link, so both wait for it. */
export function linkQuality(remote: Remote): { meter: HTMLElement; figures: HTMLElement } {
  const bars = LOSS_STEPS.concat(1).map(() => h('i'));
  const word = h('span');
  const figures = h('dl');
  const draw = drawer(figures, facts);
  let history: Speech[] = [];
  let latest: Statistics | undefined;
  let accessMs: number | undefined;

  const recentLoss = (): number | undefined => {
    const [first, last] = [history[0], history.at(-1)];
    if (!first || !last || first === last) return undefined;
    const lost = Math.max(0, last.packetsLost - first.packetsLost);
    return lost / (lost + last.packetsReceived - first.packetsReceived);
  };
  const show = (): void => {
    const speech = latest?.speech;
    const losses = [recentLoss(), speech?.remoteLossFraction].flatMap((each) => each ?? []);
    const slow = (speech?.roundTripMs ?? 0) > SLOW_ROUND_TRIP_MS;
    const faults = LOSS_STEPS.filter((step) => Math.max(...losses) >= step).length + Number(slow);
    const grade = remote.status?.service === 'ready' ? Math.max(1, bars.length - faults) : 0;
    for (const [at, bar] of bars.entries()) bar.classList.toggle('lit', at < grade);
    setText(word, grade > 0 && losses.length === 0 && !slow ? 'In service' : (GRADES[grade] ?? ''));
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

  remote.listen((event) => {
    if (event.type === 'floor.granted') accessMs = event.accessMs;
    if (event.type === 'statistics') {
      const { speech } = event;
      const before = history.at(-1)?.packetsReceived ?? -1;
      latest = event;
      if (!speech || speech.packetsReceived < before) history = [];
      if (speech && speech.packetsReceived !== before) history = [...history.slice(-WINDOW), speech];
    }
    show();
  });
  show();
  const meter = h(
    'p',
    { class: 'meter' },
    word,
    h('span', { class: 'bars', 'aria-hidden': 'true' }, ...bars),
  );
  return { meter, figures };
}
