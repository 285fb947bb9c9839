// One install, since it compiles the addon. forms.slow.ts has the other ways in.
import { readdirSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { root, scratchFolder } from '../device/tools.ts';
import { advice, expectDemo, install, newConsumer, node24, pack, succeed } from './consumer.ts';

const parent = scratchFolder();
let project: string;
let bin: string;
let newerNode: string;

beforeAll(async () => {
  project = newConsumer(parent);
  bin = join(project, 'node_modules/.bin/talkburst');
  [newerNode] = await Promise.all([node24(), pack(parent).then((file) => install(project, file))]);
}, 300_000);

test('the demo carries speech, on this Node and on Node 24, with the one addon', async () => {
  await Promise.all([expectDemo(project, bin), expectDemo(project, newerNode, bin)]);
});

test('it brings no other package, and its own boards, schemas and notices', async () => {
  const modules = readdirSync(join(project, 'node_modules')).filter((name) => !name.startsWith('.'));
  expect(modules).toEqual(['talkburst']);
  expect(readdirSync(join(project, 'node_modules/talkburst/dist'))).toEqual([
    'NOTICES.txt',
    'chunks',
    'library.cjs',
    'library.d.cts',
    'schemas',
    'talkburst.cjs',
  ]);
  await succeed(project, bin, 'init');
  const config = JSON.parse(
    await succeed(project, bin, 'config', 'check', 'radio.toml', '--board', 'raspberry-pi'),
  );
  expect(config.board).toBe(join(project, 'node_modules/talkburst/board/raspberry-pi/profile.toml'));
  const title = await succeed(project, 'node', '-p', "require('talkburst/schemas/radio.schema.json').title");
  expect(title).toContain('radio configuration');
});

test("the library's types stand alone, and the library runs on both Nodes", async () => {
  const program = `import { type Config, createRadio, type Status, TalkburstError } from 'talkburst';
    const account = { uri: 'sip:a@example.org', proxy: 'sip:127.0.0.1:9', service_uri: 'sip:ptt@example.org' };
    const config: Config = { state_dir: 'state', account, audio: { capture: 'none', playback: 'none' } };
    const radio = createRadio(config, { logger: console });
    await radio.start();
    const status: Status = await radio.request('status');
    radio.on('floor.granted', ({ accessMs }) => accessMs.toFixed());
    await radio.request('call.start', { type: 'private', targets: ['sip:b@example.org'] }).catch((error) => console.log(status.user.uri, error instanceof TalkburstError && error.reason));
    await radio.stop();
    export function mistakes() {
      // @ts-expect-error
      createRadio({ account: { ...account, dialect: 'tetra' } });
      // @ts-expect-error
      radio.request('channel.select');
      // @ts-expect-error
      radio.request('settings.set', { volume: 'loud' });
      // @ts-expect-error
      radio.on('floor.won', () => {});
      // @ts-expect-error
      radio.status.talker.uri;
    }`;
  writeFileSync(join(project, 'main.ts'), program);
  const compilerOptions = {
    strict: true,
    exactOptionalPropertyTypes: true,
    module: 'nodenext',
    target: 'es2022',
    types: [],
  };
  writeFileSync(join(project, 'tsconfig.json'), JSON.stringify({ compilerOptions, files: ['main.ts'] }));
  await succeed(project, join(root, 'node_modules/.bin/tsc'));
  for (const node of [process.execPath, newerNode])
    expect(await succeed(project, node, 'main.js')).toContain('sip:a@example.org out-of-service');
});

test('without its addon it gives a command, which runs with no lock file and no development tools', async () => {
  const addon = join(project, 'node_modules/talkburst/build/Release/talkburst.node');
  renameSync(addon, `${addon}.away`);
  const command = await advice(project, bin);
  // Put back, to spare a second compilation.
  renameSync(`${addon}.away`, addon);
  await succeed(parent, 'sh', '-c', command);
  expect(readdirSync(join(project, 'node_modules/talkburst/node_modules'))).toEqual(['node-addon-api']);
});
