import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { expect, test } from 'vitest';
import { parseRadioConfig } from '../src/config/radio-config.ts';
import { METHODS } from '../src/control/methods.ts';
import { parseLabConfig } from '../src/lab/config.ts';

const root = resolve(import.meta.dirname, '..');
const read = (path) => readFileSync(join(root, path), 'utf8');
const found = (text, pattern) => [...text.matchAll(pattern)].map(([, each]) => each);
const samples = (page) => found(read(`docs/${page}.md`), /```toml\n(.*?)```/gs);

function expectNamed(names, ...pages) {
  const text = pages.map((page) => read(`docs/${page}.md`)).join();
  expect(names.length).toBeGreaterThan(15);
  expect(names.filter((name) => !new RegExp(`[\`.[]${name}[\`\\]]`).test(text))).toEqual([]);
}

const keysOf = (file) => found(read(`src/config/${file}.ts`), /^ +([a-z_]+): optional\(/gm);

test('every key is in the manual', () => {
  expectNamed(keysOf('radio-schema'), 'reference/configuration');
  expectNamed(keysOf('lab-config'), 'technician/lab');
});

test('every method and notification is in the manual', () => {
  expectNamed([...METHODS.keys()], 'reference/control-api');
  const events = read('src/client/events.ts') + read('src/radio/status.ts');
  expectNamed(found(events, /type: '([\w.-]+)'/g), 'reference/control-api');
});

test('the sample files are valid', () => {
  const [radio] = samples('reference/configuration');
  const wiring = samples('maker/porting')[0].replace(/^.*?(?=\[audio\])/s, '');
  expect(parseRadioConfig(radio + wiring, 'radio.toml').button).toHaveLength(3);
  expect(parseLabConfig(samples('technician/lab').at(-1), 'lab.toml').users).toHaveLength(2);
});

test('every page is in the README, and every link leads somewhere', () => {
  const pages = readdirSync(join(root, 'docs'), { recursive: true }).flatMap((name) =>
    name.endsWith('.md') ? `docs/${name}` : [],
  );
  expect(pages.filter((page) => !read('README.md').includes(`(${page})`))).toEqual([]);
  const broken = ['README.md', ...pages].flatMap((page) =>
    found(read(page), /\]\((?!\w+:)([^)#]+)/g).filter((to) => !existsSync(join(root, dirname(page), to))),
  );
  expect(broken).toEqual([]);
});
