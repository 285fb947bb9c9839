import { expect, test } from 'vitest';
import type { SpeechFormat } from '../../src/common/speech-format.ts';
import { chooseMode } from '../../src/media/amr-mode.ts';
import { NARROWBAND, range, WIDEBAND } from './builders.ts';

const SET: SpeechFormat = { ...NARROWBAND, modeSet: [0, 2, 4, 7] };

test.each([
  ['the highest mode by default', WIDEBAND, {}, 8],
  ['the highest of the mode set', { ...WIDEBAND, modeSet: [0, 1, 2] }, {}, 2],
  ['a mode exactly at our ceiling', WIDEBAND, { bitrate: 12.65 }, 2],
  ['the mode requested', SET, { request: 4 }, 4],
  ['the next below a request outside the set', SET, { request: 6 }, 4],
  ['our ceiling before a higher request', SET, { request: 7, bitrate: 6 }, 2],
  ['the lowest agreed when none is low enough', { ...SET, modeSet: [4, 7] }, { request: 0 }, 4],
])('a burst starts in %s', (_, format, limits, mode) => {
  expect(chooseMode(format, limits, 0, undefined)).toBe(mode);
});

test.each([
  ['at once', {}, [0, 0, 0, 0, 0, 0]],
  ['on an even frame', { modeChangePeriod: 2 }, [7, 0, 0, 0, 0, 0]],
  ['by neighbours in the set', { modeChangeNeighbor: true }, [4, 2, 0, 0, 0, 0]],
  ['under both rules', { modeChangePeriod: 2, modeChangeNeighbor: true }, [7, 4, 4, 2, 2, 0]],
] as const)('a request for the lowest mode is met %s', (_, rules, modes) => {
  let mode = 7;
  const chosen = range(6, 1).map((frame) => {
    mode = chooseMode({ ...SET, ...rules }, { request: 0 }, frame, mode);
    return mode;
  });
  expect(chosen).toEqual(modes);
});

test('a mode that a new answer rules out is left at once', () => {
  expect(chooseMode({ ...SET, modeSet: [0, 2], modeChangePeriod: 2 }, {}, 1, 7)).toBe(2);
});
