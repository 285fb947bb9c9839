// The addon in a bundle, in a process of its own: how it is found, what it prints, and how it ends.
import { spawnSync } from 'node:child_process';
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { installFakeCards } from './fake-card.ts';
import { pcmOf } from './signals.ts';
import { bundleScript, root, scratchFolder } from './tools.ts';

const folder = scratchFolder();
const newCard = installFakeCards(folder);
symlinkSync(join(root, 'build'), join(folder, 'build'));

function runScript(body: string, device: string, home = folder) {
  const script = bundleScript(
    `import { systemClock as clock } from './src/common/clock.ts';
       import { openMicrophone, openSpeaker, probeAlsa } from './src/device/sound.ts';
       import { Worker, isMainThread, parentPort } from 'node:worker_threads';
       const device = ${JSON.stringify(device)};
       ${body}`,
    join(home, 'dist/script.cjs'),
  );
  const { status, stdout, stderr } = spawnSync(process.execPath, [script], {
    encoding: 'utf8',
    timeout: 30_000,
  });
  return { status, stdout, stderr };
}
const clean = (stdout = '') => ({ status: 0, stdout, stderr: '' });

test('absent devices are probed and opened without a word on stderr', () => {
  const body = `for (const name of ['no-such-name', 'hw:CARD=Absent', '', device]) console.log(probeAlsa(name, 'capture'));
      openSpeaker('hw:CARD=Absent', clock).play({ pull() {}, failed: (error) => console.log(error.name) });`;
  expect(runScript(body, newCard().name)).toEqual(clean('false\nfalse\nfalse\ntrue\nUserError\n'));
});

test('it ends by itself with devices left open, once the tail is out', () => {
  const card = newCard();
  const body = `openMicrophone(device, clock);
      const parts = [new Int16Array(640).fill(7)];
      openSpeaker(device, clock).play({ pull: () => parts.pop(), failed: console.log });`;
  expect(runScript(body, card.name)).toEqual(clean());
  expect(pcmOf(card.played()).filter((sample) => sample === 7)).toHaveLength(640);
});

test('it ends although a card never finishes opening', () => {
  const card = newCard();
  card.set('slow');
  const body = `openMicrophone(device, clock).start({}).stop(); openSpeaker(device, clock).play({}).stop();`;
  expect(runScript(body, card.name)).toEqual(clean());
});

const busy = (then: string) => `openSpeaker(device, clock).play({ pull: () => new Int16Array(160) });
    openMicrophone(device, clock).start({ samples() { ${then} } });`;

test('it can exit in mid-burst', () => {
  expect(runScript(busy('process.exit(0)'), newCard().name)).toEqual(clean());
});

test('a worker can be terminated in mid-burst', () => {
  const body = `if (isMainThread) { const worker = new Worker(__filename); worker.once('message', () => worker.terminate()); }
      else { ${busy('parentPort.postMessage(0)')} }`;
  expect(runScript(body, newCard().name)).toEqual(clean());
});

test('an exception in a listener is an uncaught exception like any other', () => {
  const body = `process.on('uncaughtException', (error) => { console.log(error.message); process.exit(0); });
      ${busy('throw new Error("from the listener")')}`;
  expect(runScript(body, newCard().name)).toEqual(clean('from the listener\n'));
});

test('without a usable addon, only what needs it fails, and names the command that builds it', () => {
  const home = join(folder, 'unbuilt');
  const body = `openSpeaker('none', clock);
    try { openSpeaker(device, clock); } catch (error) { console.log(String(error)); }`;
  const fix = `\n  npm run setup --prefix ${home}`;
  expect(runScript(body, 'default', home).stdout).toMatch(RegExp(`^UserError: .* not built.*${fix}`));

  mkdirSync(join(home, 'build/Release'), { recursive: true });
  writeFileSync(join(home, 'build/Release/talkburst.node'), 'built for another machine');
  expect(runScript(body, 'default', home).stdout).toMatch(RegExp(`^UserError: .* does not load .*${fix}`));
});

test('once SRTP has been asked for, no call loads a library again', () => {
  const script = bundleScript(
    `import { nativeSrtp } from './src/device/srtp.ts';
     import { randomKeys } from './src/dialect/sdp/key-source.ts';
     nativeSrtp.problem();
     console.error('started');
     for (const suite of randomKeys.suites) nativeSrtp.open({ suite, keys: [randomKeys.key(suite)] }, 'send').close();`,
    join(folder, 'dist/script.cjs'),
  );
  const env = { ...process.env, LD_DEBUG: 'files' };
  const { status, stderr } = spawnSync(process.execPath, [script], { env, encoding: 'utf8' });
  const [before, after] = stderr.split('started\n');
  expect(status).toBe(0);
  expect(before).toMatch(/libsrtp2.*dynamically loaded/);
  expect(after).not.toMatch(/dynamically loaded/);
});
