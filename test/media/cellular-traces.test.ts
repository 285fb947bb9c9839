import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { nativeCodecs } from '../../src/device/codecs.ts';
import { speak } from '../support/speech.ts';
import { haveVectors, vector } from '../support/vectors.ts';
import { burst, delayed, encode, MESSAGE, playOut, range } from './builders.ts';

describe.skipIf(!haveVectors).each(['verizon-lte', 'att-lte-driving', 'tmobile-lte'])('%s', (name) => {
  test.for([
    ['one long burst', Number.POSITIVE_INFINITY],
    ['4 s bursts', 200],
  ] as const)('in %s, nothing that arrives is thrown away', async ([, longest], { annotate }) => {
    const delays = readFileSync(vector('jitter', `${name}.txt`), 'utf8')
      .trim()
      .split('\n')
      .map(Number);
    const speech = encode(speak(MESSAGE));
    const length = Math.min(longest, delays.length);
    const frames = range(Math.ceil(length / speech.length))
      .flatMap(() => speech)
      .slice(0, length);
    // A second of silence parts the bursts.
    const bursts = range(Math.floor((delays.length + 50) / (length + 50))).map((n) => {
      const first = n * (length + 50);
      return delayed(burst(frames, { ssrc: n, at: 20 * first }), (index) => delays[first + index] ?? 0);
    });
    const ends = bursts.map((packets) => packets.at(-1)?.arrival ?? 0);

    const { reports } = playOut(bursts.flat(), nativeCodecs, ends);

    const sum = (of: (report: (typeof reports)[0]) => number) => reports.reduce((all, r) => all + of(r), 0);
    const played = sum((report) => report.frames);
    const concealed = (20 * sum((report) => report.concealed)) / sum((report) => report.durationMs);
    const buffering = sum((report) => report.meanBufferingMs * report.frames) / played;
    await annotate(`concealed ${(100 * concealed).toFixed(2)} %, mean buffering ${buffering.toFixed(0)} ms`);
    expect(played).toBe(bursts.flat().length);
    expect(concealed).toBeLessThan(0.05);
    expect(buffering).toBeLessThan(400);
  });
});
