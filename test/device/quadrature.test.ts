import fc from 'fast-check';
import { expect, test } from 'vitest';
import type { GpioEdge } from '../../src/device/native.d.ts';
import { Quadrature } from '../../src/device/quadrature.ts';

/** The lines at each quarter of a cycle, from a detent forward. */
const CYCLE = [
  { a: true, b: true },
  { a: false, b: true },
  { a: false, b: false },
  { a: true, b: false },
];
const levelsAt = (quarter: number) => CYCLE[quarter & 3];

/** The edges of a shaft that visits these positions, in quarters of a cycle. */
function edgesThrough(from: number, ...positions: number[]) {
  const edges: GpioEdge[] = [];
  let at = from;
  for (const to of positions) {
    while (at !== to) {
      const before = levelsAt(at);
      at += Math.sign(to - at);
      const line = before.a === levelsAt(at).a ? 'b' : 'a';
      edges.push({ line, high: levelsAt(at)[line] });
    }
  }
  return edges;
}

test.each([1, 2, 4] as const)(
  'with %d detents a cycle, any path counts the detents to its end',
  (detents) => {
    const position = fc.integer({ min: -40, max: 40 });
    fc.assert(
      fc.property(fc.array(position), position, fc.nat(), (wandering, end, cut) => {
        const edges = edgesThrough(0, ...wandering, (end * 4) / detents);
        const knob = new Quadrature(levelsAt(0), detents);
        const split = cut % (edges.length + 1);
        expect(knob.count(edges.slice(0, split)) + knob.count(edges.slice(split))).toBe(end);
      }),
    );
  },
);

test('bounce on reaching a detent is one step, and never a step back', () => {
  const knob = new Quadrature(levelsAt(0), 1);
  const steps = edgesThrough(0, 1, 0, 4, 3, 4, 3, 5, 4).map((edge) => knob.count([edge]));
  expect(steps.filter((step) => step !== 0)).toEqual([1]);
});

test('an edge that is reported twice counts once', () => {
  const twice = edgesThrough(0, 8).flatMap((edge) => [edge, edge]);
  expect(new Quadrature(levelsAt(0), 1).count(twice)).toBe(2);
});

test.each([1, -1])('a knob opened at quarter %d still steps at its detents', (start) => {
  const knob = new Quadrature(levelsAt(start), 1);
  expect(knob.count(edgesThrough(start, 0, 3))).toBe(0);
  expect(knob.count(edgesThrough(3, 4))).toBe(1);
});
