// Real radios take turns to talk over a bad link, through a NAT and Kamailio.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Network } from '../../test/network/network.ts';
import { Radio } from '../../test/network/radio.ts';
import { Site } from '../../test/network/site.ts';
import { until } from '../../test/network/until.ts';
import { percentile, type Row, sum } from '../report.ts';
import { now, root } from '../support/processes.ts';
import { descriptors, residentMiB } from '../support/usage.ts';

const LOGS = join(root, '.cache/bench/endurance');
const NAMES = ['alice', 'bob', 'carol'];
const LOSS_PERCENT = 30;
/** A user gives up on a press after this long. */
const GIVE_UP_MS = 10_000;
const BURST_MS = 2000;
const PAUSE_MS = 1500;
/** Then everyone leaves, so that calls are set up under loss too. */
const PRESSES_A_CALL = 10;
/** No state on the way to somewhere lasts this long: the longest timer is the 35 s of a call's set-up. */
const STUCK_MS = 45_000;

interface Press {
  readonly accessMs?: number;
  /** Why there was no grant. */
  readonly failure?: string;
  readonly startsCall: boolean;
  readonly talker: Radio;
  readonly from: number;
  readonly to: number;
}

/** Times the spells for which something holds. */
class Spells {
  readonly #ended: number[] = [];
  #since: number | undefined;

  get lengths(): number[] {
    return this.#since === undefined ? this.#ended : [...this.#ended, now() - this.#since];
  }

  note(holds: boolean): void {
    if (holds) this.#since ??= now();
    else if (this.#since !== undefined) {
      this.#ended.push(now() - this.#since);
      this.#since = undefined;
    }
  }
}

function watch(radio: Radio) {
  const [outages, floor, call] = [new Spells(), new Spells(), new Spells()];
  const played: { from: number; frames: number }[] = [];
  radio.onEvent = (event) => {
    // One that has missed Floor Idle reports a burst seconds late, so it is placed by its start.
    if (event.type === 'speech.played') played.push({ from: now() - event.durationMs, frames: event.frames });
    if (event.type !== 'status') return;
    outages.note(event.service !== 'ready');
    floor.note(['requesting', 'queued', 'talking'].includes(event.floor));
    call.note(event.call !== null && event.call.state !== 'active');
  };
  return { radio, played, outages, passing: [floor, call] };
}

async function press(talker: Radio): Promise<Press> {
  const startsCall = talker.status.call === null;
  const [from, seen] = [now(), talker.events.length];
  const verdict = (): Pick<Press, 'accessMs' | 'failure'> | undefined => {
    for (const event of talker.events.slice(seen)) {
      if (event.type === 'floor.granted') return { accessMs: event.accessMs };
      if (event.type === 'floor.denied') return { failure: `denied: ${event.cause}` };
      if (event.type === 'call.failed' || event.type === 'press.refused')
        return { failure: event.refusal.reason };
    }
    return now() > from + GIVE_UP_MS ? { failure: 'given up' } : undefined;
  };
  await talker.call('ptt.press');
  const result = await until('a verdict', verdict);
  if (!result.failure) await sleep(BURST_MS);
  await talker.call('ptt.release');
  await sleep(PAUSE_MS);
  return { ...result, startsCall, talker, from, to: now() };
}

const leave = (radios: readonly Radio[]): Promise<unknown> =>
  // One that is in no call says so.
  Promise.allSettled(radios.map((radio) => radio.call('call.leave')));

const tally = (words: readonly string[]): string =>
  [...new Set(words)].map((word) => `${words.filter((each) => each === word).length} ${word}`).join(', ') ||
  'none';

const percent = (part: number, whole: number): string => `${((100 * part) / whole).toFixed(1)} %`;

function accessRow(name: string, presses: readonly Press[]): Row {
  const access = presses.flatMap(({ accessMs }) => accessMs ?? []);
  const figures = [0.5, 0.9, 0.99].map((rank) => percentile(access, rank).toFixed(0)).join(', ');
  return {
    measure: `Access time, ${name}: median, p90, p99`,
    ours: `${figures} ms; ${access.length} of ${presses.length} granted`,
    samples: { access },
  };
}

async function measure(network: Network, minutes: number): Promise<Row[]> {
  const site = await Site.open(network);
  const radios = await Promise.all(
    NAMES.map(async (name) => {
      const { host, wifi } = await network.handset();
      await wifi.configure();
      const tables = { account: { proxy: site.proxy }, audio: { playback: 'none' } };
      const radio = await Radio.start(host, name, 'fire1', tables);
      await radio.inService();
      return radio;
    }),
  );
  const watches = radios.map(watch);
  /** What each listener played of a press. */
  const framesOf = ({ talker, from, to }: Press): number[] =>
    watches
      .filter(({ radio }) => radio !== talker)
      .map(({ played }) =>
        sum(played.map((burst) => (burst.from >= from && burst.from < to ? burst.frames : 0))),
      );
  /** With no loss, each talks and is heard, and all come to rest. */
  const rollCall = async (): Promise<boolean> => {
    const presses: Press[] = [];
    for (const radio of radios) presses.push(await press(radio));
    await leave(radios);
    for (const radio of radios) await radio.reaches('out of the call', ({ call }) => call === null);
    return presses.flatMap(framesOf).every((count) => count > 0);
  };
  const daemons = [...radios.map(({ daemon }) => daemon), site.lab];
  const footprint = () => daemons.map(({ pid }) => ({ mib: residentMiB(pid), open: descriptors(pid) }));

  await rollCall();
  const first = footprint();
  const presses: Press[] = [];
  const resident: number[] = [];
  await network.lose(LOSS_PERCENT);
  for (const end = now() + 60_000 * minutes; now() < end; ) {
    presses.push(await press(radios[presses.length % radios.length] as Radio));
    if (presses.length % PRESSES_A_CALL > 0) continue;
    await leave(radios);
    await sleep(PAUSE_MS);
    resident.push(Math.max(...radios.map(({ daemon }) => residentMiB(daemon.pid))));
  }
  const { packets, lost } = await network.losses();
  await network.lose(0);
  // Time for the last transactions to end, and for the lab to drop a call that nobody is in.
  await sleep(STUCK_MS);
  const well = await rollCall().catch(() => false);
  const last = footprint();
  mkdirSync(LOGS, { recursive: true });
  for (const [at, name] of [...NAMES, 'lab'].entries())
    writeFileSync(join(LOGS, `${name}.log`), daemons[at]?.output ?? '');
  console.error(`bench: the logs are in ${LOGS}`);

  const granted = presses.filter(({ failure }) => !failure);
  const heard = granted.flatMap(framesOf).filter((count) => count > 0);
  const chances = granted.length * (radios.length - 1);
  const outages = watches.flatMap((each) => each.outages.lengths);
  const stuck = watches
    .flatMap(({ passing }) => passing.flatMap(({ lengths }) => lengths))
    .filter((ms) => ms > STUCK_MS);
  const faults = radios.flatMap((radio) => radio.told('fault').map(({ message }) => message));
  const change = (figure: (each: { mib: number; open: number }) => string): string =>
    [first, last].map((readings) => readings.map(figure).join(', ')).join(' to ');
  return [
    { measure: `Packets lost in ${minutes} minutes`, ours: `${percent(lost, packets)} of ${packets}` },
    {
      measure: 'Presses granted',
      ours: `${granted.length} of ${presses.length}, ${percent(granted.length, presses.length)}`,
    },
    { measure: 'The others', ours: tally(presses.flatMap(({ failure }) => failure ?? [])) },
    accessRow(
      'in a call',
      presses.filter(({ startsCall }) => !startsCall),
    ),
    accessRow(
      'from outside a call',
      presses.filter(({ startsCall }) => startsCall),
    ),
    {
      measure: 'Granted bursts heard, by listener',
      ours: `${heard.length} of ${chances}, ${percent(heard.length, chances)}; median ${percentile(heard, 0.5)} frames`,
      samples: { frames: granted.flatMap(framesOf) },
    },
    {
      measure: 'Calls ended, by radio',
      ours: tally(radios.flatMap((radio) => radio.told('call.ended').map(({ cause }) => cause))),
    },
    {
      measure: 'Outages',
      ours: `${outages.length}; ${(sum(outages) / 1000).toFixed(1)} s in all, the longest ${(Math.max(0, ...outages) / 1000).toFixed(1)} s`,
      samples: { outages },
    },
    { measure: 'Faults', ours: tally(faults), target: 'none', met: faults.length === 0 },
    { measure: 'Stuck states', ours: String(stuck.length), target: 'none', met: stuck.length === 0 },
    { measure: 'Afterwards, each is heard by all', ours: well ? 'yes' : 'no', target: 'yes', met: well },
    {
      measure: 'Resident MiB of the radios and the lab',
      ours: change(({ mib }) => mib.toFixed(1)),
      samples: { resident },
    },
    {
      measure: 'Their descriptors',
      ours: change(({ open }) => String(open)),
      // A TCP connection for large requests comes and goes.
      target: 'at most 1 more',
      met: last.every(({ open }, at) => open <= (first[at]?.open ?? 0) + 1),
    },
  ];
}

export async function endurance(minutes: number): Promise<Row[]> {
  const network = await Network.open();
  return measure(network, minutes).finally(() => network.close());
}
