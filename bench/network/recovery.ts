// Times the scenarios of test/network at the default settings.
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../src/common/errors.ts';
import { Rig } from '../../test/network/incident.ts';
import { SCENARIOS, type Scenario } from '../../test/network/scenarios.ts';
import type { Row } from '../report.ts';

const PACE = { natSeconds: 30, keepAliveSeconds: 20 };
const RUNS = 3;
/** They mostly wait, and so can overlap. Their starts, which take CPU, are kept apart. */
const STAGGER_MS = 2500;
const TARGET_MS = { kernel: 2000, 'keep-alive': 1000 * PACE.keepAliveSeconds, none: undefined };

async function time(rig: Rig, { name, play, ownSite }: Scenario, secure: boolean): Promise<number> {
  const incident = await rig.incident(secure, ownSite);
  try {
    return (await play(incident)).heardAfterMs;
  } catch (error) {
    console.error(`bench: ${name}: ${messageOf(error)}\n${incident.story}`);
    return Number.POSITIVE_INFINITY;
  } finally {
    await incident.close();
  }
}

export async function recovery(): Promise<Row[]> {
  const rig = await Rig.open(PACE);
  const cases = SCENARIOS.flatMap((scenario) =>
    [false, true].map((secure) => ({ scenario, secure, times: [] as number[] })),
  );
  const runs = Array.from({ length: RUNS }, () => cases).flat();
  await Promise.all(
    runs.map(async ({ scenario, secure, times }, at) => {
      await sleep(at * STAGGER_MS);
      times.push(await time(rig, scenario, secure));
    }),
  ).finally(() => rig.network.close());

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
