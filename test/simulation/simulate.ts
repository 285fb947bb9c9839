import { switchOff } from './acts.ts';
import { awkwardRun } from './awkward.ts';
import { Incident } from './incident.ts';
import { CallEnds } from './invariants/call-ends.ts';
import { Emergencies } from './invariants/emergencies.ts';
import { RadioCheck } from './invariants/radio-check.ts';
import { Readiness } from './invariants/readiness.ts';
import { StoredState } from './invariants/stored-state.ts';
import { politeRun } from './polite.ts';
import { withWire } from './wire.ts';

export const SERVERS = { polite: politeRun, awkward: awkwardRun };

/** Runs one seed. The same seed and server give the same run. `error` is absent if it passes. */
export async function simulate(seed: number, server: keyof typeof SERVERS) {
  const incident = new Incident(seed);
  const watch = () => {
    const emergencies = new Emergencies(incident);
    const radioCheck = new RadioCheck(incident, emergencies);
    incident.invariants = [
      new Readiness(incident),
      emergencies,
      radioCheck,
      new CallEnds(incident),
      new StoredState(incident),
    ];
    return { radioCheck };
  };
  const result = { judged: incident.judged, trace: () => withWire(incident).join('\n') };
  try {
    await SERVERS[server](incident, watch);
    for (const radio of incident.radios) await incident.act(radio, 'switchOff', switchOff);
    await incident.wait(0);
    await incident.world.close();
    return result;
  } catch (error) {
    return { ...result, error };
  }
}
