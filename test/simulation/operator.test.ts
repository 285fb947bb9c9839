import { test } from 'vitest';
import { runShift } from './operator-shift.ts';

const first = Number(process.env.FIRST ?? 1);
const seeds = Array.from({ length: Number(process.env.RUNS ?? 3) }, (_, at) => first + at);

test.each(seeds)(
  'radios outlast expiring sign-ins, changing documents and a failing web side, with seed %i',
  (seed) => runShift(seed, seeds.length === 1 ? console.log : undefined),
);
