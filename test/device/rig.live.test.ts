// Real ALSA devices, clocked by a private PulseAudio server and judged by its own clients.
import { type ChildProcess, execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as delay } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { systemClock } from '../../src/common/clock.ts';
import { openMicrophone, openSpeaker, probeAlsa } from '../../src/device/sound.ts';
import { bytesOf, melody, NOTES, notesIn, pcmOf, play, record, tone } from './signals.ts';
import { eventually, root, tool } from './tools.ts';

const RAW = ['--raw', '--format=s16le', '--rate=16000'];
let rig: ChildProcess;
let home = '';

/** "multi" takes only two channels, and "plug" may not change the rate for us. */
const only48kStereo = (name: string, device: string) => `pcm.${name} { type multi
  slaves.a { pcm { type plug slave { pcm { type pulse device ${device} } rate 48000 } } channels 2 }
  bindings [ { slave a channel 0 } { slave a channel 1 } ] }\n`;

beforeAll(async () => {
  const started = spawn(join(root, 'scripts/audio-rig.sh'), ['sh', '-c', 'echo "$XDG_CONFIG_HOME"; cat'], {
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  rig = started;
  [home] = await once(createInterface(started.stdout), 'line');
  process.env.XDG_CONFIG_HOME = home;
  process.env.PULSE_SERVER = `unix:${home}/socket`;
  appendFileSync(
    join(home, 'alsa/asoundrc'),
    `${only48kStereo('mic48', 'mic')}${only48kStereo('spk48', 'ear')}
     pcm.usb_mic { type pulse server "unix:${home}/usb" device mic }
     pcm.usb_spk { type pulse server "unix:${home}/usb" device ear }`,
  );
});

afterAll(async () => {
  rig.stdin?.end();
  await once(rig, 'exit');
});

async function speak(pcm: Int16Array) {
  const player = execFile('pacat', [...RAW, '--channels=1', '-d', 'mouth', '--latency-msec=200']);
  player.stdin?.end(bytesOf(pcm));
  await once(player, 'exit');
}

/** Returns a reader of what the rig's ear, or its mouth, has had since. */
async function listen(side: 'ear' | 'mouth' = 'ear') {
  const recorder = spawn('parec', [...RAW, '--channels=2', '-d', 'rig.monitor', '--latency-msec=20']);
  onTestFinished(() => void recorder.kill());
  const parts: Buffer[] = [];
  recorder.stdout.on('data', (part) => parts.push(part));
  await once(recorder.stdout, 'data');
  return () => pcmOf(Buffer.concat(parts)).filter((_, i) => i % 2 === (side === 'ear' ? 1 : 0));
}

function open(capture: string, playback: string) {
  const devices = {
    microphone: openMicrophone(capture, systemClock),
    speaker: openSpeaker(playback, systemClock),
  };
  onTestFinished(() => Object.values(devices).forEach((device) => void device.close()));
  return devices;
}

async function startRecording(...[microphone]: Parameters<typeof record>) {
  const recording = record(microphone);
  await eventually(() => expect([...recording.parts, ...recording.errors]).not.toEqual([]));
  return recording;
}

describe.each([
  { capture: 'rig_mic', playback: 'rig_spk', spec: '1ch 16000Hz' },
  { capture: 'mic48', playback: 'spk48', spec: '2ch 48000Hz' },
])('devices that run at $spec', ({ capture, playback, spec }) => {
  test('the microphone hears every note', async () => {
    expect(probeAlsa(capture, 'capture')).toBe(true);
    const recording = await startRecording(open(capture, playback).microphone);
    expect(tool('pactl list short source-outputs').toString().trim().split('\n').at(-1)).toContain(spec);
    await speak(melody(NOTES));
    await eventually(() => expect(notesIn(recording.pcm())).toEqual(NOTES));
  });

  test('the speaker plays every note, down to a short last one', async () => {
    const heard = await listen();
    await play(open(capture, playback).speaker, melody([...NOTES.flatMap((hz) => [hz, hz, hz, hz]), 400], 40))
      .ended;
    await eventually(() => expect(notesIn(heard())).toEqual([...NOTES, 400]));
  });
});

test('what was said between two presses is in neither', async () => {
  const { microphone } = open('rig_mic', 'rig_spk');
  const room = await listen('mouth');
  const first = await startRecording(microphone);
  first.stop();
  await speak(tone(400, 300));
  await eventually(() => expect([notesIn(room()), notesIn(room().subarray(-320))]).toEqual([[400], []]));

  const second = await startRecording(microphone);
  await speak(tone(1000, 200));
  await eventually(() => expect(notesIn(second.pcm())).toEqual([1000]));
  expect(notesIn(first.pcm())).toEqual([]);
});

test('playback goes on after an underrun, and counts it', async () => {
  const heard = await listen();
  const { speaker } = open('rig_mic', 'rig_spk');
  const stall = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 300);
  expect(
    await play(speaker, melody(NOTES), (position) => position === 8000 && stall()).ended,
  ).toBeUndefined();
  await eventually(() => expect(notesIn(heard())).toEqual(NOTES));
  expect(speaker.xruns()).toBeGreaterThan(0);
});

test('both directions report a lost device, and work when it is back', async () => {
  const plugIn = () =>
    tool(`pactl load-module module-native-protocol-unix socket=${home}/usb auth-anonymous=1`)
      .toString()
      .trim();
  const module = plugIn();
  const { microphone, speaker } = open('usb_mic', 'usb_spk');
  const recording = await startRecording(microphone);
  const playback = play(speaker, new Int16Array(16_000 * 60));
  await eventually(() => expect(playback.pulled()).toBeGreaterThan(0));

  tool(`pactl unload-module ${module}`);
  expect((await playback.ended)?.message).toMatch(/speaker "usb_spk" was lost/);
  await eventually(() => expect(recording.errors[0]?.message).toMatch(/microphone "usb_mic" was lost/));

  plugIn();
  const heard = await listen();
  const again = await startRecording(microphone);
  await Promise.all([speak(tone(700, 200)), play(speaker, tone(1300, 200)).ended]);
  await eventually(() => expect([notesIn(again.pcm()), notesIn(heard())]).toEqual([[700], [1300]]));
});

test('after a burst the devices are given back and their threads never wake', async () => {
  const { microphone, speaker } = open('rig_mic', 'rig_spk');
  const recording = await startRecording(microphone);
  await play(speaker, tone(400, 100)).ended;
  recording.stop();

  const wakeUps = () =>
    readdirSync('/proc/self/task')
      .map((task) => readFileSync(`/proc/self/task/${task}/status`, 'utf8'))
      .filter((status) => /^Name:\t(capture|playback|threaded-ml)/.test(status))
      .map((status) => /^voluntary_ctxt_switches:\t(\d+)/m.exec(status)?.[1]);
  await eventually(async () => {
    const before = wakeUps();
    await delay(1000);
    expect(before).toHaveLength(2);
    expect(wakeUps()).toEqual(before);
  });
});
