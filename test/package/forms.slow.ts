// Each compiles the addon. Those from git take what is committed.
import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { root, scratchFolder } from '../device/tools.ts';
import { advice, expectDemo, install, newConsumer, node24, pack, run, succeed } from './consumer.ts';

const parent = scratchFolder();
const SOURCES = { tarball: () => pack(parent), git: async () => `git+file://${root}` };

describe.each(['tarball', 'git'] as const)('from %s', (source) => {
  test('globally', async () => {
    const prefix = newConsumer(parent);
    await install(parent, '--global', '--prefix', prefix, await SOURCES[source]());
    await expectDemo(parent, join(prefix, 'bin/talkburst'));
  });

  test('with scripts skipped, by the command that it gives', async () => {
    const project = newConsumer(parent);
    const bin = join(project, 'node_modules/.bin/talkburst');
    await install(project, '--ignore-scripts', await SOURCES[source]());
    await succeed(parent, 'sh', '-c', await advice(project, bin));
    await expectDemo(project, bin);
  });
});

test('from git into a project, built by Node 24 and run by both', async () => {
  const project = newConsumer(parent);
  const node = await node24();
  await succeed(
    project,
    'env',
    `PATH=${dirname(node)}:${process.env.PATH}`,
    'npm',
    'install',
    await SOURCES.git(),
  );
  const bin = join(project, 'node_modules/.bin/talkburst');
  await Promise.all([expectDemo(project, bin), expectDemo(project, node, bin)]);
});

test('a new clone packs with nothing installed, and `npm ci` and `npm start` then build each part once', async () => {
  const clone = join(parent, 'clone');
  await succeed(parent, 'git', 'clone', '--quiet', root, clone);
  expect(await succeed(clone, 'npm', 'pack', '--dry-run', '--json')).toContain('dist/library.cjs');
  expect((await run(clone, 'npm', 'ci')).stderr).not.toContain('setup:');
  expect(existsSync(join(clone, 'build'))).toBe(false);
  expect(await run(clone, 'npm', 'start')).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('The speech arrived.'),
    stderr: 'setup: building the native addon\n',
  });
});
