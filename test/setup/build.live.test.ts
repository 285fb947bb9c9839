// The real node-gyp and esbuild, on a project small enough to build many times.
import { execFile, execFileSync } from 'node:child_process';
import { existsSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { base } from '../../scripts/setup/packages.mjs';
import { root, scratchFolder } from '../device/tools.ts';
import { newProject } from './machine.ts';

const parent = scratchFolder();
const ADDON = 'setup: building the native addon\n';
const BUNDLE = 'setup: bundling dist/talkburst.cjs\n';
const SOURCE = '#include <node_api.h>\nNAPI_MODULE_INIT() { return exports; }\n';
const GYP = '{"targets":[{"target_name":"talkburst","sources":["native/a.c"]}]}';
const BUNDLER = `import { buildSync } from 'esbuild';
  buildSync({
    entryPoints: ['src/cli/main.ts'],
    outfile: 'dist/talkburst.cjs',
    bundle: true,
    define: { 'import.meta.dirname': '__dirname' },
  });`;

function smallProject() {
  const project = newProject(parent);
  symlinkSync(join(root, 'node_modules'), join(project.folder, 'node_modules'));
  project.write('package-lock.json', '{"packages":{}}');
  project.write('binding.gyp', GYP);
  project.write('native/a.c', SOURCE);
  project.write('scripts/bundle.mjs', BUNDLER);
  project.write('src/cli/main.ts', 'console.log(import.meta.dirname as string);');
  const env = { ...process.env, TALKBURST_SKIP_PACKAGES: '1' };
  return {
    ...project,
    setup: (...flags: string[]) => project.node(['scripts/setup.mjs', ...flags], env),
    script: (name: string, more = {}) => project.node([`scripts/${name}.mjs`], { ...env, ...more }),
  };
}

test('it builds once, is then silent, and rebuilds only what is stale', () => {
  const { folder, write, setup } = smallProject();
  const said = (stderr: string) => ({ status: 0, stdout: '', stderr });
  expect(setup()).toMatchObject(said(ADDON + BUNDLE));
  expect(execFileSync(process.execPath, [join(folder, 'dist/talkburst.cjs')], { encoding: 'utf8' })).toBe(
    `${folder}/dist\n`,
  );
  expect(setup('--test', '--lint')).toMatchObject(said(''));

  // As a build that was killed leaves it.
  symlinkSync('1 gone', join(folder, '.cache/setup/bundle.lock'));
  write('src/new.ts', '');
  expect(setup()).toMatchObject(said(BUNDLE));
  write('native/a.c', `${SOURCE}// changed\n`);
  expect(setup()).toMatchObject(said(ADDON));
  write('build/Release/talkburst.node', 'damaged');
  rmSync(join(folder, 'dist'), { recursive: true });
  expect(setup()).toMatchObject(said(ADDON + BUNDLE));
});

test('a build that fails shows why, and is not taken for done', () => {
  const { write, setup } = smallProject();
  write('native/a.c', '#error the cause\n');
  expect(setup()).toMatchObject({ status: 1, stderr: expect.stringMatching(/the cause.*did not build/s) });
  write('native/a.c', SOURCE);
  write('src/cli/main.ts', "import './absent.ts';");
  for (let run = 0; run < 2; run++) {
    expect(setup()).toMatchObject({ status: 1, stderr: expect.stringMatching(/absent\.ts.*did not build/s) });
  }
});

test('an unknown option lists the real ones', () => {
  const { status, stderr } = smallProject().setup('--tests');
  expect([status, stderr]).toEqual([
    1,
    expect.stringMatching(/^setup: "--tests" is not an option.*--test, .*--lint.*\n$/),
  ]);
});

test('npm builds the bundle in a checkout and the addon in an installed package, and setup repeats neither', () => {
  const { folder, script, setup } = smallProject();
  expect(script('install').stderr + script('prepare').stderr).toBe(BUNDLE);
  rmSync(join(folder, 'package-lock.json'));
  expect(script('install').stderr + script('prepare').stderr).toBe(ADDON);
  expect(setup()).toMatchObject({ status: 0, stderr: '' });
});

test.each([
  ['header', 'native/a.c', '#include <absent/codec.h>\n', 'absent/codec.h'],
  ['library', 'binding.gyp', GYP.replace('"sources"', '"libraries":["-labsent"],"sources"'), '-labsent'],
])('an install that lacks a %s gives the one command, and does not run it', (_, file, text, cause) => {
  const { folder, write, script } = smallProject();
  rmSync(join(folder, 'package-lock.json'));
  write(file, text);
  const present = Object.keys(base).filter((name) => name !== 'libspeexdsp-dev');
  write('bin/dpkg-query', `#!/bin/sh\nprintf 'installed\\t%s\\t\\n' ${present.join(' ')}`, 0o755);
  for (const name of ['apt-get', 'sudo']) write(`bin/${name}`, `#!/bin/sh\n: > '${folder}/ran'`, 0o755);

  const { status, stderr } = script('install', { PATH: `${folder}/bin:${process.env.PATH}` });
  expect([status, existsSync(join(folder, 'ran'))]).toEqual([1, false]);
  expect(stderr.replace(ADDON, '').split('\n')).toEqual([
    expect.stringContaining(cause),
    'Run this, then install Talkburst again:',
    expect.stringMatching(/^ {2}(sudo )?apt-get update && (sudo )?apt-get install libspeexdsp-dev$/),
    '',
  ]);
});

test('two at once build once', async () => {
  const { folder } = smallProject();
  const options = { cwd: folder, env: { ...process.env, TALKBURST_SKIP_PACKAGES: '1' } };
  const setup = () => promisify(execFile)(process.execPath, ['scripts/setup.mjs'], options);
  const said = (await Promise.all([setup(), setup()])).flatMap(({ stderr }) => stderr.match(/.*\n/g) ?? []);
  expect(said.sort()).toEqual([ADDON, BUNDLE]);
});
