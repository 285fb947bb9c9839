import fc from 'fast-check';
import { expect, test } from 'vitest';
import { affiliate } from '../../src/client/network/service/affiliation-search.ts';
import { refusal } from '../../src/dialect/refusal.ts';

const NOTHING = { held: [], refused: new Map() };

/** Each takes a list that has at most `cap` groups, and treats a longer one in its own way. */
const SERVERS = {
  refuses: (groups, cap) => (groups.length > cap ? refusal('too-many-affiliations') : groups),
  'keeps the first': (groups, cap) => groups.slice(0, cap),
  'keeps the last': (groups, cap) => groups.slice(-cap),
};

test.each(Object.keys(SERVERS))(
  'at a server that %s of too many groups, the selected one is held and every place is used',
  (kind) =>
    fc.assert(
      fc.asyncProperty(
        fc.integer({ min: 1, max: 200 }),
        fc.integer({ min: 1, max: 64 }),
        async (count, cap) => {
          const wanted = Array.from({ length: count }, (_, at) => `g${at}`);
          let holds = [];
          const { held, refused } = await affiliate(wanted, 1, NOTHING, async (groups) => {
            const answer = SERVERS[kind](groups, cap);
            if (Array.isArray(answer)) holds = answer;
            return answer;
          });
          expect([held, held.includes('g0'), held.length]).toEqual([holds, true, Math.min(count, cap)]);
          expect([...held, ...refused.keys()].sort()).toEqual(wanted.toSorted());
        },
      ),
    ),
);

test('groups that spoil a whole list are found, and asking again drops no other meanwhile', () =>
  fc.assert(
    fc.asyncProperty(fc.uniqueArray(fc.nat(15), { maxLength: 3 }), async (unknown) => {
      const wanted = Array.from({ length: 16 }, (_, at) => `g${at}`);
      const good = wanted.filter((_, at) => !unknown.includes(at));
      const taken = [];
      const ask = async (groups) => {
        if (!groups.every((group) => good.includes(group))) return refusal('not-found');
        taken.push(groups);
        return groups;
      };
      const first = await affiliate(wanted, 1, NOTHING, ask);
      taken.length = 0;
      const second = await affiliate(wanted, 1, first, ask);
      expect([first.held, second.held, ...taken]).toEqual(Array(2 + taken.length).fill(good));
    }),
  ));
