import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { eventually, scratch } from '../support/processes.ts';
import { unavailable } from './sandbox.ts';

const OWNER = `
  import { Network } from './network.ts';
  const network = await Network.open();
  const { host } = await network.server();
  const { pid } = await host.start(['sleep', 'infinity']);
  console.log(JSON.stringify({ pid, folder: network.sandbox.folder }));`;

const ownNetwork = () => ({
  links: readFileSync('/proc/net/dev', 'utf8').match(/\S+(?=:)/g),
  routes: readFileSync('/proc/net/route', 'utf8'),
  resolver: readFileSync('/etc/resolv.conf', 'utf8'),
});

test("the rig leaves the machine's network alone, and is gone when its owner is killed", async (context) => {
  context.skip(Boolean(unavailable), unavailable);
  const outfile = join(scratch(), 'owner.mjs');
  const stdin = { contents: OWNER, resolveDir: import.meta.dirname };
  await build({ stdin, outfile, bundle: true, platform: 'node', format: 'esm' });
  const before = ownNetwork();

  const owner = spawn(process.execPath, [outfile], { stdio: ['ignore', 'pipe', 'inherit'] });
  context.onTestFinished(() => void owner.kill('SIGKILL'));
  const { pid, folder } = JSON.parse(String(await once(owner.stdout, 'data')));
  const remains = () => [`/proc/${pid}`, folder].filter(existsSync);
  expect(remains()).toHaveLength(2);
  expect(ownNetwork()).toEqual(before);

  owner.kill('SIGKILL');
  await eventually(() => expect(remains()).toEqual([]));
});
