// strace shows every system call of the thread that runs JavaScript, whether Node, a library or the addon makes it.
import { readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { stringify } from 'smol-toml';
import { expect, test } from 'vitest';
import { encodeWav } from '../../src/device/wav.ts';
import { installFakeCards } from '../device/fake-card.ts';
import { KEYS } from '../ims/card.ts';
import { authority } from '../support/certificates.ts';
import { eventually, root, scratch, startLab, startRadio } from '../support/processes.ts';
import { speak } from '../support/speech.ts';
import { uriOf } from '../support/station.ts';

const IN_SERVICE = { service: 'ready', preEstablished: true };
const ON_DESCRIPTORS =
  'read,readv,pread64,write,writev,pwrite64,pwritev,fsync,fdatasync,ftruncate,getdents64,ioctl,flock,close';

/** The kernel answers these from memory. V8 and libuv read them for the uptime and the free memory. */
const NEVER_WAITS = /[<"]\/(proc\/(uptime|meminfo|self\/|\d+\/|sys\/vm\/)|sys\/fs\/cgroup\/)/;

function mayWait(line) {
  const [, call, first = ''] = /^(\w+)\(([^,)]*)/.exec(line) ?? [];
  if (!call || NEVER_WAITS.test(line)) return false;
  if (/^(clone3?|v?fork)$/.test(call)) return !line.includes('CLONE_THREAD');
  if (/^(connect|exit|exit_group|tgkill|kill)$/.test(call)) return false;
  // Sockets, pipes and event descriptors have no path. Standard output and error count, whatever they are.
  if (/^\d+</.test(first)) return /^\d+<\/|^[12]</.test(first);
  return !ON_DESCRIPTORS.split(',').includes(call);
}

async function tracedRadio(proxy, changes, options = {}) {
  const file = join(scratch(), 'trace');
  const under = ['strace', '-D', '-y', '-o', file, '-e', `trace=%file,%process,connect,${ON_DESCRIPTORS}`];
  const radio = await startRadio('alice', proxy, changes, { ...options, under });
  const lines = () => readFileSync(file, 'utf8').split('\n');
  const port = /:(\d+)(;|$)/.exec(proxy)[1];
  return {
    ...radio,
    /** Start-up is over when the radio first turns to its server. */
    waitsSinceStartUp() {
      const all = lines();
      const start = all.findIndex((line) => line.startsWith('connect(') && line.includes(`htons(${port})`));
      expect(start).toBeGreaterThan(0);
      return all.slice(start).filter(mayWait);
    },
    sourcesLoaded() {
      const sources = JSON.parse(readFileSync(join(root, 'dist/chunks/sources.json'), 'utf8'));
      const opened = lines().flatMap((line) => /^openat\(.*\/dist\/([\w/-]+\.cjs)"/.exec(line)?.[1] ?? []);
      return [...new Set(opened)].flatMap((chunk) => sources[chunk]);
    },
  };
}

/** Calls, settings, an emergency, a change of channel, traces and the panel. */
async function useEverything(alice, bob, heardBytes) {
  for (const radio of [alice, bob]) await radio.reaches(IN_SERVICE);

  await alice.call('ptt.press');
  await bob.reaches({ talker: { uri: uriOf('alice') } });
  await alice.call('settings.set', { volume: 30 });
  await alice.call('ptt.release');
  await bob.reaches({ floor: 'idle' });
  await bob.call('ptt.press');
  await eventually(() => expect(heardBytes()).toBeGreaterThan(32_000));
  await bob.call('ptt.release');
  await alice.notified('speech.played');
  await alice.call('replay.play', {});

  await alice.call('emergency.start');
  await alice.reaches({ distress: { call: 'granted' } });
  await alice.call('emergency.cancel');
  await bob.reaches({ alerts: [] });
  await alice.call('channel.select', { name: 'Fire 2' });
  await eventually(() =>
    expect(readFileSync(join(alice.folder, 'state/state.json'), 'utf8')).toContain('Fire 2'),
  );

  for (const method of ['statistics', 'machines', 'trace.list', 'trace.pcap']) await alice.call(method, {});
  const panel = await fetch(alice.url.replace(/^ws(.*)rpc$/, 'http$1'), {
    headers: { 'Accept-Encoding': 'identity' },
  });
  expect(await panel.text()).toContain('<html');
}

test('after start-up the speech thread makes no file, terminal or process call', async () => {
  const { ca, issue } = authority();
  const tls = { ...issue('IP:127.0.0.1'), listen: '127.0.0.1:0' };
  const lab = await startLab(stringify({ any_user: { password: 'secret' }, tls }));
  const folder = scratch();
  writeFileSync(join(folder, 'speech.wav'), encodeWav(speak('Engine one on scene.')));
  writeFileSync(join(folder, 'ca.pem'), ca);
  writeFileSync(join(folder, 'token'), 'first');
  const changes = {
    account: { srtp: 'required', access_token_file: 'token' },
    tls: { ca: 'ca.pem' },
    audio: { capture: 'file:speech.wav', playback: 'file:heard.wav' },
    log: { level: 'debug' },
  };
  const [alice, bob] = await Promise.all([
    tracedRadio(await lab.printed(/TLS at (\S+)/), changes, { folder }),
    startRadio('bob', lab.uri, { audio: { capture: `file:${join(folder, 'speech.wav')}` } }),
  ]);
  await useEverything(alice, bob, () => 2 * alice.heard().length);
  writeFileSync(join(folder, 'token'), 'second');
  writeFileSync(join(folder, 'ca.pem'), `${ca}\n`);
  await alice.printed(/(access token has been renewed)/);
  await alice.printed(/(certificate has been renewed)/);
  lab.child.kill('SIGKILL');
  await alice.notified('service.failed');

  expect(alice.waitsSinceStartUp()).toEqual([]);
});

test('nor does it with a sound card, a server by name, and buttons and lights that are unplugged', async () => {
  const folder = scratch();
  const card = installFakeCards(folder)();
  const speech = join(folder, 'speech.wav');
  writeFileSync(speech, encodeWav(speak('Engine one on scene.')));
  const lab = await startLab();
  const changes = {
    audio: { capture: card.name, playback: card.name },
    button: [
      { action: 'ptt', chip: 'absent-chip', line: 1 },
      { action: 'emergency', device: 'Absent handset', key: 'KEY_F1' },
    ],
    output: [{ shows: 'transmit', led: 'absent-led' }],
  };
  const [alice, bob] = await Promise.all([
    tracedRadio(lab.uri.replace('127.0.0.1', 'localhost'), changes),
    startRadio('bob', lab.uri, { audio: { capture: `file:${speech}` } }),
  ]);
  await useEverything(alice, bob, () => card.played().length);
  expect(alice.waitsSinceStartUp()).toEqual([]);
});

test('nor does it as it answers a challenge with a key, and stores the sequence number', async () => {
  const lab = await startLab(stringify({ any_user: KEYS }));
  const alice = await tracedRadio(lab.uri, { sim: KEYS });
  await alice.reaches(IN_SERVICE);
  expect(readFileSync(join(alice.folder, 'state/sim-sequence.json'), 'utf8')).toContain('"version":1');
  expect(alice.waitsSinceStartUp()).toEqual([]);
});

test('the check sees a file, the standard error and a process that the speech thread waits for', async () => {
  const folder = scratch();
  const planted = join(folder, 'planted.cjs');
  writeFileSync(
    planted,
    `process.on('SIGUSR2', () => {
      require('node:fs').existsSync('/planted');
      require('node:fs').writeSync(2, 'planted\\n');
      require('node:child_process').spawnSync('true');
    });`,
  );
  const env = { NODE_OPTIONS: `--require=${planted}` };
  const alice = await tracedRadio(`${(await startLab()).uri};transport=tcp`, {}, { folder, env });
  await alice.reaches(IN_SERVICE);
  alice.child.kill('SIGUSR2');
  await eventually(() =>
    expect(alice.waitsSinceStartUp()).toEqual(
      expect.arrayContaining(
        [/"\/planted"/, /^write\(2<.*"planted/, /^(clone|v?fork)/].map((call) => expect.stringMatching(call)),
      ),
    ),
  );
});

test.each([
  ['mcptt', 'poc'],
  ['poc2', 'mcptt'],
])(
  'a radio that speaks %s loads no other command, dialect or unconfigured feature',
  async (dialect, other) => {
    const changes = { account: { dialect }, field_log: { enabled: false } };
    const alice = await tracedRadio((await startLab()).uri, changes);
    await alice.reaches(IN_SERVICE);
    const loaded = alice.sourcesLoaded();
    const within = (pattern) => loaded.filter((source) => pattern.test(source));
    expect(within(/^src\/cli\/commands\//).map((source) => basename(source))).toEqual(['run.ts']);
    expect(
      within(/^src\/(lab|demo|field-log|ims|sim|ipsec)\/|^src\/device\/(gpsd|gpio|evdev|led)\.ts/),
    ).toEqual([]);
    // The configuration takes a few defaults and limits from these two.
    expect(within(RegExp(`^src/dialect/${other}/(?!constants|profile)`))).toEqual([]);
    expect(within(/^src\/dialect\/\w+\/dialect\.ts/)).toHaveLength(1);
  },
);
