// A slice of `npm run fuzz`, the same on every run.
import { runInThisContext } from 'node:vm';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { instrument } from '../../scripts/fuzz/instrument.mjs';
import { DIALECTS } from '../support/station.ts';
import { fuzz } from './campaign.ts';
import { Coverage } from './coverage.ts';
import { episode } from './episode.ts';
import { gatherSamples, type Samples } from './samples.ts';
import { TARGETS } from './targets.ts';

const seed = Number(process.env.SEED ?? 1);
let samples: Samples;
beforeAll(async () => {
  samples = await gatherSamples();
}, 120_000);

test.each(Object.keys(TARGETS))('%s: damaged input is refused as malformed, or read faithfully', (name) => {
  expect(samples[name].filter((sample) => !TARGETS[name](sample)).map(String)).toEqual([]);
  const { findings, accepted } = fuzz(TARGETS[name], samples[name], { seed, runs: 500 });
  expect(findings.map(({ input, error }) => `${error.stack}\n${input.toString('base64')}`)).toEqual([]);
  expect(accepted).toBeGreaterThan(25);
});

test.each(DIALECTS)(
  '%s: radios and the lab meet no fault on a wire that damages packets',
  async (dialect) => {
    const { faults, damaged } = await episode(dialect, seed, 0.2);
    expect(faults).toEqual([]);
    expect(damaged).toBeGreaterThan(10);
  },
);

describe('the fuzzer finds', () => {
  const firstOf = (target, options = {}) =>
    fuzz(target, [Buffer.from('\x04name')], { seed: 1, runs: 2000, ...options }).findings[0]?.error;

  test('a read past the end', () => {
    expect(firstOf((input) => input.length > 0 && input.readUInt8(input[0]) > 0)).toBeInstanceOf(RangeError);
  });

  test('a regular expression that never ends', () => {
    const error = firstOf((input) => /(.+)+\0$/s.test(input.toString().padEnd(64)), { hangMs: 100 });
    expect(error).toMatchObject({ code: 'ERR_SCRIPT_EXECUTION_TIMEOUT' });
  });

  test('by coverage, a fault that chance does not', () => {
    const guarded = runInThisContext(
      instrument(
        '// src/a.ts\n(b) => { if (b[0] === 0xcc) if (b[1] === 0xc0) if (b[2] === 0xfe) throw Error("deep"); }',
      ),
    );
    onTestFinished(() => delete globalThis.reach);
    expect(firstOf(guarded, { runs: 20_000 })).toBeUndefined();
    expect(firstOf(guarded, { runs: 20_000, coverage: new Coverage() })?.message).toBe('deep');
  });
});
