// Everything that a release published is a subset of what is built today.
import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { published } from '../package/validator.ts';
import { root, scratch, talkburst } from '../support/processes.ts';
import { RELEASES } from './releases.ts';
import { apiBreaks, helpBreaks, schemaBreaks } from './subset.ts';

const todaysTypes = () => readFileSync(join(root, 'dist/library.d.cts'), 'utf8');

/** What the compiler says to a program that was written for `old`, and is given `now`. */
function typeErrors(old: string, now: string): string {
  const folder = scratch();
  const declared = [...old.matchAll(/^export (?:declare )?(?:const|function|class|interface|type) (\w+)/gm)];
  const names = [...declared.map(([, name]) => name), /^export type \{(.*)\}/m.exec(old)[1]];
  const program = `import type { ${names} } from './now.cjs';
    import type * as Old from './old.cjs';
    type Fits<Part extends Whole, Whole> = Part;
    type Given<Methods> = { [Name in keyof Old.Methods & keyof Methods]: Methods[Name] extends { params: infer P } ? P : never };
    export type Checks = [
      Fits<Old.Config, Parameters<typeof createRadio>[0]>,
      Fits<Old.RadioOptions, RadioOptions>,
      Fits<Given<Old.Methods>, Given<Methods>>,
      Fits<Old.ButtonAction, ButtonAction>,
      Fits<Old.Reason, Reason>,
      Fits<Old.TalkburstError['code'], TalkburstError['code']>,
      Fits<typeof SAMPLE_RATE, typeof Old.SAMPLE_RATE>,
      ${['Radio', 'Methods', 'Events', 'Status', 'Config', 'RadioOptions'].map((name) => `Fits<keyof Old.${name}, keyof ${name}>`)},
    ];`;
  const files = { 'old.d.cts': old, 'now.d.cts': now, 'program.cts': program };
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  const args = ['--strict', '--noEmit', '--module', 'nodenext', '--lib', 'es2023', 'program.cts'];
  const { status, stdout } = spawnSync(join(root, 'node_modules/.bin/tsc'), args, {
    cwd: folder,
    encoding: 'utf8',
  });
  return status === 0 ? '' : stdout || 'tsc did not run';
}

describe.each(RELEASES)('release $name', ({ read, json, list }) => {
  test.each(['radio', 'board', 'lab'])(
    'every %s file that its schema allowed is still allowed, with the same defaults',
    (kind) => {
      const file = `${kind}.schema.json`;
      expect(schemaBreaks(json('schemas', file), published(file), 'in')).toEqual([]);
    },
  );

  test('its API methods, parameters, results and events are all still there', () => {
    const file = 'control.openrpc.json';
    expect(apiBreaks(json('schemas', file), published(file))).toEqual([]);
  });

  test.each(list('help'))('the flags and arguments in %s are still taken', (file) => {
    const command = file
      .replace(/(^talkburst)?\.txt$/, '')
      .split('-')
      .filter(Boolean);
    expect(helpBreaks(read('help', file), talkburst([...command, '--help']).stdout)).toEqual([]);
  });

  test("its library's exports and types are still there", () => {
    const values = [...read('library.d.cts').matchAll(/^export declare \w+ (\w+)/gm)].map(([, name]) => name);
    expect(values).toContain('createRadio');
    expect(Object.keys(createRequire(import.meta.url)('talkburst'))).toEqual(expect.arrayContaining(values));
    expect(typeErrors(read('library.d.cts'), todaysTypes())).toBe('');
  });
});

describe('the checks can fail', () => {
  const [{ read, json }] = RELEASES;

  test.each([
    ['/account/barring is gone', ({ properties }) => delete properties.barring],
    ['/account/dialect can no longer be "poc1"', ({ properties }) => properties.dialect.enum.pop()],
    ['/account/name is now required', ({ required }) => required.push('name')],
    [
      '/account/srtp has another default',
      ({ properties }) => Object.assign(properties.srtp, { default: 'off' }),
    ],
    ['/account/local_port has a stricter maximum', ({ properties }) => properties.local_port.maximum--],
  ])('in a configuration: %s', (finding, change) => {
    const changed = json('schemas/radio.schema.json');
    change(changed.properties.account);
    expect(schemaBreaks(json('schemas/radio.schema.json'), changed, 'in')).toEqual([finding]);
  });

  test.each([
    [
      'status is gone',
      ({ methods }) =>
        methods.splice(
          methods.findIndex(({ name }) => name === 'status'),
          1,
        ),
    ],
    ['fault is gone', (api) => delete api['x-notifications'].fault],
    [
      'status/result/service can no longer be "ready"',
      ({ components }) => components.schemas.Status.properties.service.enum.pop(),
    ],
    ['status/result/user may now be absent', ({ components }) => components.schemas.Status.required.shift()],
  ])('in the API: %s', (finding, change) => {
    const changed = json('schemas/control.openrpc.json');
    change(changed);
    expect(apiBreaks(json('schemas/control.openrpc.json'), changed)).toContain(finding);
  });

  test.each([
    ['--force is gone', '  --force ', '  --erase '],
    ['--dialect VALUE "poc1" is gone', ', "poc1"', ''],
    ['--listen VALUE default: "127.0.0.1:8700" is gone', ':8700', ':8800'],
    ['another argument is required', '[file]', '<file>'],
  ])('in a command: %s', (finding, from, to) => {
    const help = read('help/init.txt');
    expect(helpBreaks(help, help.replace(from, to))).toEqual([finding]);
  });

  test('in the types: a button is gone', () => {
    const old = read('library.d.cts');
    expect(typeErrors(old, old.replace("  | 'decline'\n", ''))).toContain('"decline"');
  });
});
