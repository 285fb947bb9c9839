// Each is run as its first lines say, on the built library.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { systemClock } from '../../src/common/clock.ts';
import { memoryMicrophone } from '../../src/device/clocked.ts';
import { eventually, root, scratch, startLab, startRadio } from '../support/processes.ts';
import { compareSpeech, samplesOf, speak } from '../support/speech.ts';
import { radioToml } from '../support/station.ts';

function example(name: string, ...args: string[]) {
  const child = spawn(process.execPath, [join(root, 'examples', name), ...args], { cwd: scratch() });
  const exited = once(child, 'close').then(([code]) => code);
  const [out, errors]: Buffer[][] = [[], []];
  child.stdout.on('data', (data) => out.push(data));
  child.stderr.on('data', (data) => errors.push(data));
  onTestFinished(() => void child.kill('SIGKILL'));
  const stdout = () => Buffer.concat(out);
  const says = (pattern: RegExp) =>
    eventually(() => expect(`${stdout()}${Buffer.concat(errors)}`).toMatch(pattern));
  return { child, exited, stdout, says, stderr: () => String(Buffer.concat(errors)) };
}

function configFile(proxy: string): string {
  const file = join(scratch(), 'radio.toml');
  const audio = { capture: 'none', playback: 'none' };
  writeFileSync(file, radioToml('alice', proxy, { state_dir: 'state', audio }));
  return file;
}

test('what is piped into one radio comes back out of it, by way of the parrot', async () => {
  const { uri } = await startLab();
  const [parrot, pipes] = [example('parrot.mjs', uri), example('pipes.mjs', configFile(uri))];
  await parrot.says(/Listening/);
  await pipes.says(/ready idle/);
  pipes.child.kill('SIGUSR2');
  await pipes.says(/ready talking/);

  const speech = speak('Radio check, one two three');
  await new Promise<void>((done) => {
    let left = speech.length;
    const capture = memoryMicrophone(speech, systemClock).start({
      failed: () => {},
      samples(pcm) {
        pipes.child.stdin.write(new Uint8Array(pcm.buffer));
        left -= pcm.length;
        if (left <= 0) done();
      },
    });
    onTestFinished(() => capture.stop());
  });
  pipes.child.kill('SIGUSR2');
  await eventually(() =>
    expect(pipes.stderr()).toMatch(/listening sip:parrot@example.org\n(.*\n)*ready idle/),
  );
  await eventually(() => {
    const { windows, found } = compareSpeech(speech, samplesOf(pipes.stdout()));
    expect(found / windows).toBeGreaterThan(0.7);
  });

  // The parrot never calls exit(), so this also shows that a stopped radio holds nothing open.
  parrot.child.kill('SIGTERM');
  expect(await parrot.exited).toBe(0);
});

test('a lone worker who falls silent raises an alert, and Enter takes it back', async () => {
  const { uri } = await startLab();
  const bob = await startRadio('bob', uri);
  await bob.reaches({ service: 'ready', affiliations: [{ status: 'affiliated' }] });
  const worker = example('lone-worker.mjs', configFile(uri), '2');
  await bob.reaches({ alerts: [{ from: { uri: 'sip:alice@example.org' } }] });
  worker.child.stdin.write('\n');
  await bob.reaches({ alerts: [] });
  worker.child.stdin.end();
  expect(await worker.exited).toBe(0);
});

test.each([
  ['lone-worker.mjs', ['radio.toml', '10m'], '"10m" is not a number of seconds'],
  ['lone-worker.mjs', ['radio.toml', '0'], 'is not a number of seconds'],
  ['lone-worker.mjs', ['radio.toml', '9999999'], 'is not a number of seconds'],
  ['lone-worker.mjs', ['radio.toml', '10', 'minutes'], 'Usage:'],
  ['lone-worker.mjs', ['600'], '600 cannot be read'],
  ['pipes.mjs', ['absent.toml'], 'absent.toml cannot be read'],
  ['pipes.mjs', ['--help'], 'Usage:'],
  ['parrot.mjs', ['not an address'], 'account.proxy'],
])('%s refuses %j with a sentence, and no stack trace', async (name, args, message) => {
  const run = example(name, ...args);
  expect(await run.exited).toBe(2);
  expect(run.stderr()).toContain(message);
  expect(run.stderr()).not.toMatch(/^ +at /m);
});

test('a lone worker whose standard input is closed is told that nobody is protected', async () => {
  const worker = example('lone-worker.mjs', configFile((await startLab()).uri));
  worker.child.stdin.end();
  expect(await worker.exited).toBe(2);
  expect(worker.stderr()).toContain('nobody is protected');
});

test("a lone worker's emergency outlasts the end of standard input", async () => {
  const worker = example('lone-worker.mjs', configFile((await startLab()).uri), '0.1');
  await worker.says(/alert received/);
  worker.child.stdin.end();
  await worker.says(/stays raised/);
  expect(worker.child.exitCode).toBeNull();
});

test('a radio on pipes lets go of the floor when its recorder ends', async () => {
  const { uri } = await startLab();
  const bob = await startRadio('bob', uri);
  await bob.reaches({ service: 'ready', affiliations: [{ status: 'affiliated' }] });
  const pipes = example('pipes.mjs', configFile(uri));
  await pipes.says(/ready idle/);
  pipes.child.kill('SIGUSR2');
  await pipes.says(/ready talking/);
  pipes.child.stdin.end();
  await pipes.says(/No sound comes on standard input/);
  await bob.reaches({ floor: 'idle', talker: null });
});

test("the library leaves the host's V8, signals and output alone, and exports only what it declares", () => {
  const host = `const { cachedDataVersionTag } = require('node:v8');
    const state = () => [cachedDataVersionTag(), process.eventNames().map(String)];
    const before = state();
    const talkburst = require('talkburst');
    const radio = talkburst.createRadio(process.argv[1]);
    radio.start().then(async () => {
      const running = state();
      await radio.stop();
      console.log(JSON.stringify({ before, running, names: Object.keys(talkburst).sort(), radio: Object.keys(radio).sort() }));
    });`;
  const args = ['-e', host, configFile('sip:127.0.0.1:9')];
  const { status, stdout, stderr } = spawnSync(process.execPath, args, {
    cwd: root,
    encoding: 'utf8',
    timeout: 20_000,
  });
  expect([status, stderr]).toEqual([0, '']);
  const { before, running, names, radio } = JSON.parse(stdout);
  // The tag is a hash of V8's flags, among other things.
  expect(running).toEqual(before);
  expect(names).toEqual(['SAMPLE_RATE', 'TalkburstError', 'createRadio']);
  expect(radio).toEqual(['button', 'on', 'request', 'start', 'status', 'stop', 'until']);
});
