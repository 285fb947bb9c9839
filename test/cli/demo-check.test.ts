import { expect, test } from 'vitest';
import { shareHeard } from '../../src/demo/speech.ts';
import { joinSound } from '../support/fake-audio.ts';
import { speak } from '../support/speech.ts';

const spoken = speak('Engine one to command. Fire on the second floor, going in.');

test("the demo's check passes speech that is only late", () => {
  expect(shareHeard(spoken, joinSound([new Int16Array(5000), spoken]))).toBeGreaterThan(0.95);
});

test.each([
  ['nothing', new Int16Array(0)],
  ['half of it', spoken.subarray(0, spoken.length / 2)],
  ['a whisper of it', spoken.map((sample) => sample / 8)],
  ['a steady buzz', spoken.map((_, at) => (at % 80 < 40 ? 2000 : -2000))],
])("the demo's check fails %s", (_, heard) => {
  expect(shareHeard(spoken, heard)).toBeLessThan(0.8);
});
