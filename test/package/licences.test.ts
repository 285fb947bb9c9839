import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';

const read = (path: string, encoding: BufferEncoding = 'utf8') =>
  readFileSync(join(import.meta.dirname, '../..', path), encoding);
const page = read('docs/maker/licences.md');

test('the manual lists just the npm packages that went into the build, each with its own licence', () => {
  const built = [...read('dist/NOTICES.txt').matchAll(/^== (\S+) \S+ \((.+)\) ==$/gm)].map(
    ([, name, id]) => `${name} ${id}`,
  );
  const section = page.split('## ').find((each) => each.startsWith('npm packages'));
  const listed = [...section.matchAll(/^\| (`.+`) \| (.+) \|$/gm)].flatMap(([, names, id]) =>
    names.split(', ').map((name) => `${name.slice(1, -1)} ${id}`),
  );
  expect(built).toContain('xstate MIT');
  expect(listed.sort()).toEqual(built.sort());
});

test('it lists every library that the addon links or loads', () => {
  const names = read('build/Release/talkburst.node', 'latin1').match(/(?<=\0)lib[\w+-]+(?=\.so\.\d+\0)/g);
  expect(names).toContain('libasound');
  expect(names.filter((name) => !page.includes(`\`${name}\``))).toEqual([]);
});
