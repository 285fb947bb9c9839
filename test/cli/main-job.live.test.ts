// The built command, as separate processes on real sockets.
import { execFile, spawn } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as speakFor } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { encodeWav } from '../../src/device/wav.ts';
import { eventually, root, scratch, startLab, startRadio } from '../support/processes.ts';
import { samplesOf, speak } from '../support/speech.ts';
import { uriOf } from '../support/station.ts';
import { expectHeard, PHRASES } from '../support/world.ts';

const IN_SERVICE = { service: 'ready', preEstablished: true };

function speaking(name) {
  const path = join(scratch(), 'speech.wav');
  writeFileSync(path, encodeWav(speak(PHRASES[name])));
  return { audio: { capture: `file:${path}` } };
}

/** Holds the button for as long as the phrase takes, and does `meanwhile` once the floor is won. */
async function say(radio, name, meanwhile = () => {}) {
  await radio.call('ptt.press');
  await Promise.all([
    speakFor(speak(PHRASES[name]).length / 16 + 100),
    radio.reaches({ floor: 'talking' }).then(meanwhile),
  ]);
  await radio.call('ptt.release');
}

test.each(['udp', 'tcp'])(
  'over %s a press is heard on the others, one answers, and leaving keeps the session',
  async (transport) => {
    const lab = await startLab();
    const proxy = `${lab.uri};transport=${transport}`;
    const radios = await Promise.all(
      ['alice', 'bob', 'carol'].map((name) => startRadio(name, proxy, speaking(name))),
    );
    const [alice, bob, carol] = radios;
    for (const radio of radios) await radio.reaches(IN_SERVICE);
    expect(await alice.call('status')).toMatchObject({
      channel: 'Fire 1',
      call: null,
      floor: 'idle',
      talker: null,
      emergency: false,
    });

    await say(alice, 'alice', () =>
      bob.reaches({
        floor: 'listening',
        talker: { uri: uriOf('alice') },
        call: { state: 'active', type: 'prearranged' },
      }),
    );
    for (const listener of [bob, carol]) {
      await listener.reaches({ floor: 'idle' });
      await eventually(() => expectHeard(listener.heard(), speak(PHRASES.alice)));
    }
    await say(bob, 'bob');
    await eventually(() => expectHeard(alice.heard(), speak(PHRASES.bob)));

    await alice.call('call.leave');
    await alice.reaches({ ...IN_SERVICE, call: null });
    await bob.reaches({ call: { state: 'active' } });

    bob.child.kill('SIGTERM');
    expect(await bob.exited).toBe(0);
    await carol.reaches({ ...IN_SERVICE, call: null });
    await lab.printed(/"user":"sip:bob@example.org","msg":"unregistered"/);
    expect(bob.output()).not.toMatch(/secret|a-long-random-string|"level":"(warn|error)"/);
  },
);

test('a malformed request gets 400 and is counted, and the burst goes on', async () => {
  const lab = await startLab();
  const socket = createSocket('udp4');
  const probe = createSocket('udp4');
  onTestFinished(() => socket.close());
  for (const each of [socket, probe]) await once(each.bind(0, '127.0.0.1'), 'listening');
  const local_port = probe.address().port;
  await once(probe.close(), 'close');
  const alice = await startRadio('alice', lab.uri, speaking('alice'));
  const bob = await startRadio('bob', lab.uri, { account: { local_port } });
  for (const radio of [alice, bob]) await radio.reaches(IN_SERVICE);

  const answers = [];
  socket.on('message', (data) => answers.push(String(data).split('\r\n')[0]));
  const via = `Via: SIP/2.0/UDP 127.0.0.1:${socket.address().port};branch=z9hG4bK1`;
  await say(alice, 'alice', () => {
    for (const port of [local_port, Number(lab.uri.split(':').at(-1))]) {
      socket.send(
        `INVITE sip:bob@example.org SIP/2.0\r\n${via}\r\nFrom: <sip:x@y;tag=1\r\nCSeq: x\r\n\r\n`,
        port,
        '127.0.0.1',
      );
      socket.send(Buffer.alloc(200, 0xff), port, '127.0.0.1');
    }
  });
  await eventually(() => expect(answers).toEqual(['SIP/2.0 400 Bad Request', 'SIP/2.0 400 Bad Request']));
  await eventually(() => expectHeard(bob.heard(), speak(PHRASES.alice)));
  expect((await bob.call('statistics')).dropped.sip).toBe(2);
});

test('speech goes from one real ALSA device to another', async () => {
  const rig = spawn(join(root, 'scripts/audio-rig.sh'), ['sh', '-c', 'echo "$XDG_CONFIG_HOME"; cat'], {
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  onTestFinished(async () => {
    rig.stdin.end();
    await once(rig, 'exit');
  });
  const [home] = await once(createInterface(rig.stdout), 'line');
  const env = { ...process.env, XDG_CONFIG_HOME: home, PULSE_SERVER: `unix:${home}/socket` };
  const lab = await startLab();
  const alice = await startRadio(
    'alice',
    lab.uri,
    { audio: { capture: 'rig_mic', playback: 'rig_quiet' } },
    { env },
  );
  const bob = await startRadio(
    'bob',
    lab.uri,
    { audio: { capture: 'rig_quiet', playback: 'rig_spk' } },
    { env },
  );
  for (const radio of [alice, bob]) await radio.reaches(IN_SERVICE);

  const raw = ['--raw', '--format=s16le', '--rate=16000'];
  const recorder = spawn('parec', [...raw, '--channels=2', '-d', 'rig.monitor', '--latency-msec=20'], {
    env,
  });
  onTestFinished(() => void recorder.kill());
  const recorded = [];
  recorder.stdout.on('data', (data) => recorded.push(data));
  await once(recorder.stdout, 'data');

  const spoken = speak(`${PHRASES.alice}. ${PHRASES.carol}.`);
  await alice.call('ptt.press');
  const mouth = execFile('pacat', [...raw, '--channels=1', '-d', 'mouth', '--latency-msec=200'], { env });
  mouth.stdin.end(Buffer.from(spoken.buffer));
  await once(mouth, 'exit');
  await alice.call('ptt.release');
  await bob.notified('speech.played');
  await eventually(() =>
    expectHeard(
      samplesOf(Buffer.concat(recorded)).filter((_, at) => at % 2 === 1),
      spoken,
    ),
  );
});
