// An invariant that cannot fail proves nothing, so each of these faults must be caught by its own.
import { afterEach, expect, test, vi } from 'vitest';
import { Client } from '../../src/client/client.ts';
import { Emergency } from '../../src/client/emergency/emergency.ts';
import { AffiliationLease } from '../../src/client/network/service/affiliation.ts';
import { affiliate } from '../../src/client/network/service/affiliation-search.ts';
import { ServiceLease } from '../../src/client/network/service/lease.ts';
import { Service } from '../../src/client/network/service/service.ts';
import { simulate } from './simulate.ts';

vi.mock('../../src/client/network/service/affiliation-search.ts', { spy: true });

afterEach(() => {
  vi.resetAllMocks();
  vi.restoreAllMocks();
});

/** Calls `change` first. It may give other arguments. */
function before(prototype, method, change) {
  const original = prototype[method];
  vi.spyOn(prototype, method).mockImplementation(function (...given) {
    return original.apply(this, change(this, ...given) ?? given);
  });
}

const FAULTS = {
  'an emergency goes to the channel that is playing': [
    'emergency',
    () => {
      let playing: string | undefined;
      before(Client.prototype, 'startEmergency', (client) => {
        playing = client.status.call?.group?.uri;
      });
      before(Emergency.prototype, 'send', (_, { type, distress }) => {
        const group = playing;
        if (type !== 'START' || !group) return undefined;
        playing = undefined;
        const request = { ...distress.request, targets: [group] };
        return [{ type, distress: { ...distress, request, alerts: distress.alerts && group } }];
      });
    },
  ],
  'one channel too many leaves the radio deaf on all, and ready': [
    'ready',
    () => {
      vi.mocked(affiliate).mockImplementation(async (groups, _vital, _last, ask) => {
        const answer = await ask(groups);
        return { held: Array.isArray(answer) ? answer : [], refused: new Map() };
      });
      vi.spyOn(AffiliationLease.prototype, 'problemOf').mockReturnValue(undefined);
    },
  ],
  'a refused refresh of the registration ends the call': [
    'call end',
    () => {
      const services = [];
      before(Service.prototype, 'start', (service) => void services.push(service));
      before(ServiceLease.prototype, 'send', (lease, { type }) => {
        if (type === 'POSTPONED') services.find(({ leases }) => leases?.registration === lease)?.restart();
      });
    },
  ],
};

test.each(Object.keys(FAULTS))('the simulation notices if %s', async (fault) => {
  const [invariant, plant] = FAULTS[fault];
  plant();
  const broken = new Set();
  for (let seed = 1; seed <= 100 && !broken.has(invariant); seed++)
    broken.add((await simulate(seed, 'awkward')).error?.invariant);
  expect(broken).toContain(invariant);
});
