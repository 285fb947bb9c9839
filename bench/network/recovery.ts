// Times the scenarios of test/network at the default settings.
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../src/common/errors.ts';
import { type Incident, Rig } from '../../test/network/incident.ts';
import { SCENARIOS, type Scenario } from '../../test/network/scenarios.ts';
import type { Row } from '../report.ts';
import { inRealTime } from '../support/processes.ts';

const PACE = { natSeconds: 30, keepAliveSeconds: 20 };
const RUNS = 3;
/** They mostly wait, and so can overlap. Too many would starve each other. */
const LANES = 8;
const STAGGER_MS = 2500;
const TARGET_MS = { kernel: 2000, 'keep-alive': 1000 * PACE.keepAliveSeconds, none: undefined };

async function time(rig: Rig, { name, play, ownSite }: Scenario, secure: boolean): Promise<number> {
  let incident: Incident | undefined;
  try {
    incident = await rig.incident(secure, ownSite);
    return (await play(incident)).heardAfterMs;
  } catch (error) {
    console.error(`bench: ${name}: ${messageOf(error)}\n${incident?.story ?? ''}`);
    return Number.POSITIVE_INFINITY;
  } finally {
    await incident?.close();
  }
}

export async function recovery(): Promise<Row[]> {
  const rig = await Rig.open(PACE);
  const cases = SCENARIOS.flatMap((scenario) =>
    [false, true].map((secure) => ({ scenario, secure, times: [] as number[] })),
  );
  const runs = Array.from({ length: RUNS }, () => cases).flat();
  const lane = async (_: unknown, at: number): Promise<void> => {
    await sleep(at * STAGGER_MS);
    for (let run = runs.shift(); run; run = runs.shift())
      run.times.push(await time(rig, run.scenario, run.secure));
  };
  const all = () => Promise.all(Array.from({ length: LANES }, lane));
  await inRealTime(all, { children: true }).finally(() => rig.network.close());

  return cases.map(({ scenario: { name, cue }, secure, times }) => {
    const most = TARGET_MS[cue];
    const shown = times
      .toSorted((a, b) => a - b)
      .map((ms) => (Number.isFinite(ms) ? (ms / 1000).toFixed(1) : 'never'));
    return {
      measure: `Heard again after ${name}, ${secure ? 'TLS and SRTP' : 'UDP'}`,
      ours: `${shown.join(', ')} s`,
      target: most ? `within ${most / 1000} s` : 'at all',
      met: Math.max(...times) <= (most ?? Number.MAX_VALUE),
      samples: { times },
    };
  });
}
