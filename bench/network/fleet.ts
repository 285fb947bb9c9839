// How cost grows with the size of a group, all of it behind one NAT and one Kamailio.
import { setTimeout as sleep } from 'node:timers/promises';
import { Network } from '../../test/network/network.ts';
import { Radio } from '../../test/network/radio.ts';
import { Site } from '../../test/network/site.ts';
import { until } from '../../test/network/until.ts';
import { median, percentile, type Row, sum } from '../report.ts';
import { now } from '../support/processes.ts';
import { cpuMs, ownMiB, withChildren } from '../support/usage.ts';
import { Crowd, type News } from './crowd.ts';

const GROUP = 'fire1';
const BURST_MS = 5000;
const LATER_PRESSES = 5;
const FRAME_MS = 20;
/** One keep-alive of every radio. */
const IDLE_MS = 20_000;

type Parts = Record<'radios' | 'lab' | 'Kamailio', number>;

const seconds = (ms: number): string => `${(ms / 1000).toFixed(1)} s`;

const listed = (parts: Parts, figure: (value: number) => string): string =>
  Object.entries(parts)
    .map(([name, value]) => `${name} ${figure(value)}`)
    .join(', ');

/** The most that fall within any one second. */
const peak = (times: readonly number[]): number =>
  Math.max(...times.map((from) => times.filter((at) => at >= from && at < from + 1000).length));

async function measure(network: Network, size: number): Promise<Row[]> {
  const site = await Site.open(network, { limits: { inactivity_seconds: 600 } });
  const { host, wifi } = await network.handset();
  await wifi.configure();
  // The talker is a process of its own, so that its access time does not include its neighbours' work.
  const talker = await Radio.start(host, 'talker', GROUP, { account: { proxy: site.proxy } });
  await talker.inService();
  const listeners = size - 1;
  const crowd = await Crowd.gather(host, site.proxy, GROUP, listeners);

  const rows: Row[] = [];
  const add = (name: string, ours: string, more?: Partial<Row>): void =>
    void rows.push({ measure: `${size} radios: ${name}`, ours, ...more });
  const everyone = (count: number) => ({ target: 'all', met: count === listeners });
  const read = (counter: (pid: number) => number): Parts => ({
    radios: sum(crowd.workers.map(({ pid }) => counter(pid))),
    lab: counter(site.lab.pid),
    Kamailio: sum(withChildren(site.kamailio.pid).map(counter)),
  });
  /** Gives what a counter has since grown by, for each radio. */
  const meter = (counter: (pid: number) => number): (() => Parts) => {
    const before = read(counter);
    return () => {
      const after = read(counter);
      const each = (part: keyof Parts): number => (after[part] - before[part]) / listeners;
      return { radios: each('radios'), lab: each('lab'), Kamailio: each('Kamailio') };
    };
  };
  const share = (used: Parts, ms: number): string =>
    listed(used, (each) => `${((100 * each) / ms).toFixed(3)} %`);
  /** Those that never get there are missing from what it gives. */
  const allDo = async (what: News['what'], since: number): Promise<number[]> => {
    await until(what, () => crowd.delays(what, since).length === listeners, 250).catch(() => {});
    return crowd.delays(what, since);
  };
  const press = async (holdMs: number): Promise<number> => {
    const before = talker.told('floor.granted').length;
    await talker.call('ptt.press');
    const [{ accessMs }] = await Promise.all([
      until('the floor', () => talker.told('floor.granted')[before]),
      sleep(holdMs),
    ]);
    await talker.call('ptt.release');
    await talker.reaches('idle', ({ floor }) => floor === 'idle');
    return accessMs;
  };
  const burst = async (name: string): Promise<void> => {
    const since = now();
    const cpu = meter(cpuMs);
    const accessMs = await press(BURST_MS);
    const [used, elapsed] = [cpu(), now() - since];
    await allDo('played', since);
    const frames = new Map<string, number>();
    for (const each of crowd.news('played', since))
      frames.set(each.name, (frames.get(each.name) ?? 0) + (each.frames ?? 0));
    const whole = [...frames.values()].filter((count) => count >= (0.98 * BURST_MS) / FRAME_MS).length;
    const joined = crowd.delays('joined', since);
    const entry =
      joined.length > 0 ? `; the last is in the call after ${Math.max(...joined).toFixed(0)} ms` : '';
    add(`${name}, access time`, `${accessMs.toFixed(0)} ms${entry}`);
    add(`${name}, heard by`, `${frames.size} of ${listeners}; 98 % of it by ${whole}`, {
      ...everyone(whole),
      samples: { frames: [...frames.values()] },
    });
    add(`${name}, CPU for each radio`, share(used, elapsed));
  };

  const memory = meter(ownMiB);
  let cpu = meter(cpuMs);
  let since = now();
  crowd.switchOn();
  const served = await allDo('in', since);
  add('in service', `${served.length} of ${listeners} in ${seconds(Math.max(...served))}`, {
    ...everyone(served.length),
    samples: { served },
  });
  add(
    'getting there, CPU for each radio',
    listed(cpu(), (ms) => `${ms.toFixed(1)} ms`),
  );

  cpu = meter(cpuMs);
  await sleep(IDLE_MS);
  add('idle, CPU for each radio', share(cpu(), IDLE_MS));

  await burst('first burst');
  await burst('second burst');
  const access: number[] = [];
  for (let count = 0; count < LATER_PRESSES; count++) {
    access.push(await press(300));
    await sleep(700);
  }
  add(`access time in the call, median of ${LATER_PRESSES}`, `${median(access).toFixed(0)} ms`, {
    samples: { access },
  });
  add(
    'memory for each radio',
    listed(memory(), (mib) => `${(1024 * mib).toFixed(0)} KiB`),
  );
  add('outages so far', String(crowd.news('out').length), {
    target: 'none',
    met: crowd.news('out').length === 0,
  });

  await Promise.all([site.kamailio.kill(), site.lab.kill()]);
  await Promise.all([site.startLab(), site.startKamailio()]);
  since = now();
  const back = await allDo('in', since);
  const spread = [0.05, 0.5, 0.95, 1].map((rank) => seconds(percentile(back, rank))).join(', ');
  add(
    'back after both servers restart: p5, median, p95, last',
    `${back.length} of ${listeners}: ${spread}; at most ${peak(back)} in a second`,
    {
      ...everyone(back.length),
      samples: { back },
    },
  );
  await talker.reaches('out of the lost call', ({ call }) => call === null);
  await talker.inService();
  await burst('burst after that');
  add('faults', String(crowd.news('fault').length), {
    target: 'none',
    met: crowd.news('fault').length === 0,
  });
  return rows;
}

export async function fleet(sizes: readonly number[]): Promise<Row[]> {
  const rows: Row[] = [];
  for (const size of sizes) {
    const network = await Network.open();
    rows.push(...(await measure(network, size).finally(() => network.close())));
  }
  return rows;
}
