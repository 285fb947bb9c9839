// A slice of what `npm run simulate` runs.
import { expect, test } from 'vitest';
import { simulate } from './simulate.ts';

const seeds = (count) => Array.from({ length: count }, (_, at) => at + 1);

async function expectToPass(seed, server) {
  const { error } = await simulate(seed, server);
  expect(error, `Replay it with: npm run simulate -- --server ${server} --replay ${seed}`).toBeUndefined();
}

test.each(seeds(25))('the radios keep their promises in incident %i with an awkward server', (seed) =>
  expectToPass(seed, 'awkward'),
);

test.each(seeds(20))('the radios recover from incident %i with a polite server', (seed) =>
  expectToPass(seed, 'polite'),
);
