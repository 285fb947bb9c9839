// The real node-gyp and esbuild, on a project small enough to build many times.
import { execFileSync } from 'node:child_process';
import { rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { root, scratchFolder } from '../device/tools.ts';
import { newProject } from './machine.ts';

const parent = scratchFolder();
const ADDON = 'setup: building the native addon\n';
const BUNDLE = 'setup: bundling dist/talkburst.cjs\n';
const SOURCE = '#include <node_api.h>\nNAPI_MODULE_INIT() { return exports; }\n';

function smallProject() {
  const project = newProject(parent);
  symlinkSync(join(root, 'node_modules'), join(project.folder, 'node_modules'));
  project.write('package-lock.json', '{"packages":{}}');
  project.write('binding.gyp', '{"targets":[{"target_name":"talkburst","sources":["native/a.c"]}]}');
  project.write('native/a.c', SOURCE);
  project.write('src/cli/main.ts', 'console.log(import.meta.dirname as string);');
  const env = { ...process.env, TALKBURST_SKIP_PACKAGES: '1' };
  return { ...project, setup: (...flags: string[]) => project.node(['scripts/setup.mjs', ...flags], env) };
}

test('it builds once, is then silent, and rebuilds only what is stale', () => {
  const { folder, write, setup } = smallProject();
  const said = (stderr: string) => ({ status: 0, stdout: '', stderr });
  expect(setup()).toMatchObject(said(ADDON + BUNDLE));
  expect(execFileSync(join(folder, 'dist/talkburst.cjs'), { encoding: 'utf8' })).toBe(`${folder}/dist\n`);
  expect(setup('--test', '--lint')).toMatchObject(said(''));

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
    expect.stringMatching(/^setup: "--tests" is not an option.*--test, --lint.*\n$/),
  ]);
});
