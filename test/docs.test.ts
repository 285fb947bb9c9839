// Checks what the hand-written pages refer to. test/reference.test.ts checks the generated ones.
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { parse } from 'smol-toml';
import * as v from 'valibot';
import { expect, test } from 'vitest';
import { fieldsOf } from '../scripts/package/fields.ts';
import { events, methods, named, radio } from '../scripts/package/schemas.ts';
import { commands } from '../scripts/reference/commands.ts';
import { loadBoard } from '../src/config/board.ts';
import { parseRadioConfig } from '../src/config/radio-config.ts';

import { wifiSchema } from '../src/config/wifi-config.ts';
import { parseLabConfig } from '../src/lab/config.ts';
import { scratch } from './support/processes.ts';
import { radioToml } from './support/station.ts';

const root = resolve(import.meta.dirname, '..');
const read = (path) => readFileSync(join(root, path), 'utf8');
const found = (text, pattern) => [...text.matchAll(pattern)].map(([, each]) => each);
const pagesIn = (folder) =>
  readdirSync(join(root, folder), { recursive: true }).flatMap((name) =>
    name.endsWith('.md') ? join(folder, name) : [],
  );

const PAGES = ['README.md', ...pagesIn('docs'), ...pagesIn('board')];

/** Each match on any page that `isGood` rejects, with its page. */
function wrong(pattern, isGood, pages = PAGES) {
  const all = pages.flatMap((page) => found(read(page), pattern).map((each) => [each, page]));
  expect(all.length).toBeGreaterThan(0);
  return all.filter(([each, page]) => !isGood(each, page)).map(([each, page]) => `${page}: ${each}`);
}

/** As GitHub names them. */
const anchorsOf = (page) =>
  found(read(page).replace(/```.*?```/gs, ''), /^#+ (.+)/gm).map((heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

test('the index lists every page', () => {
  const listed = found(read('docs/README.md'), /\]\(([^)#]+)/g).map((link) => join('docs', link));
  expect(pagesIn('docs').filter((page) => !listed.includes(page))).toEqual(['docs/README.md']);
});

test('every link leads to a file, and to a heading that it has', () => {
  const leads = (link, page) => {
    const [file, anchor] = link.split('#');
    const target = file ? join(dirname(page), file) : page;
    return existsSync(join(root, target)) && (!anchor || anchorsOf(target).includes(anchor));
  };
  expect(wrong(/\]\((?!\w+:)([^)]+)\)/g, leads)).toEqual([]);
});

test('every source path that a page names exists', () => {
  const paths = /[` ]((?:src|test|scripts|bench|native|board|examples)\/[\w./-]*[\w/])/g;
  expect(wrong(paths, (path) => existsSync(join(root, path)))).toEqual([]);
});

test('every page that the code names exists', () => {
  const sources = ['src', 'scripts', 'examples'].flatMap((folder) =>
    readdirSync(join(root, folder), { recursive: true }).flatMap((name) =>
      /\.(ts|mjs|toml|txt)$/.test(name) ? join(folder, name) : [],
    ),
  );
  expect(wrong(/\b(docs\/[\w/-]+\.md)/g, (page) => PAGES.includes(page), sources)).toEqual([]);
});

test('every key, method and notification that a page names exists', () => {
  const keys = fieldsOf(radio).map(({ path }) => path);
  const known = [
    ...keys,
    ...methods.map(({ name }) => name),
    ...Object.keys(events),
    ...fieldsOf(named.Call, 'call.').map(({ path }) => path),
  ];
  const prefixes = new Set(known.map((name) => name.split('.')[0]));
  // The first cell of a generated table is a path inside some other value.
  const dotted = new RegExp(
    `(?<!^\\| )\`((?:${[...prefixes].join('|')})\\.[\\w-]+)(?<!\\.(?:ts|json|toml))[\` ]`,
    'gm',
  );
  expect(wrong(dotted, (name) => known.includes(name))).toEqual([]);
});

test('every command that a page shows exists, with those options', () => {
  const exists = (line) => {
    const words = line.replace(/^config /, '').split(' ');
    const flags = commands
      .find((command) => command.name() === words[0])
      ?.options.flatMap(({ short, long }) => [short, long]);
    return flags && words.every((word) => !word.startsWith('-') || flags.includes(word));
  };
  expect(wrong(/(?:^|`|npx )talkburst ([a-z][^`#|\n]*)/gm, exists)).toEqual([]);
  const { scripts } = JSON.parse(read('package.json'));
  expect(wrong(/npm run ([\w:]+)/g, (name) => name in scripts)).toEqual([]);
});

test('every TOML example is valid', () => {
  const readers = {
    'docs/technician/lab.md': (toml) => parseLabConfig(toml, 'lab.toml'),
    'docs/technician/flashing.md': (toml) => v.parse(wifiSchema, parse(toml)).wifi,
    'docs/technician/sim.md': (toml) =>
      parseRadioConfig(radioToml('alice', 'sip:127.0.0.1') + toml, 'radio.toml'),
    'docs/maker/porting.md': (toml) => {
      const file = join(scratch(), 'profile.toml');
      writeFileSync(file, toml);
      return loadBoard(file);
    },
  };
  const asRadio = (toml) => parseRadioConfig(toml, 'radio.toml');
  expect(wrong(/```toml\n(.*?)```/gs, (toml, page) => (readers[page] ?? asRadio)(toml))).toEqual([]);
});
