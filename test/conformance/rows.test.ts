// The conformance page numbers its rows. A comment above each test names the row that the test proves.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';

const read = (path) => readFileSync(join(import.meta.dirname, path), 'utf8');
const numbered = (letter, length) => Array.from({ length }, (_, index) => `${letter}${index + 1}`);
const ROWS = [...numbered('R', 70), ...numbered('C', 19)];

test('every row has a test that names it and its clause', () => {
  const tests = readdirSync(import.meta.dirname)
    .filter((file) => file.endsWith('.test.ts'))
    .map(read)
    .join('');
  const named = (id) =>
    new RegExp(`// Conformance row ${id}, (AD1|CP1|CP2|24\\.379|24\\.380) \\d.*\\n *test[.(]`).test(tests);
  expect(ROWS.filter((id) => !named(id))).toEqual([]);
});

test('every row is in the conformance page, once', () => {
  const listed = [...read('../../docs/reference/conformance.md').matchAll(/^\| ([RC]\d+) \|/gm)].map(
    ([, id]) => id,
  );
  expect(listed).toEqual(ROWS);
});
