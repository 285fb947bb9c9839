import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { systemClock } from '../../src/common/clock.ts';
import { UserError } from '../../src/common/errors.ts';
import { alsaSpeaker } from '../../src/device/alsa.ts';
import { checkAlsa, isAlsaBusy, openMicrophone, probeAlsa } from '../../src/device/sound.ts';
import { installFakeCards } from './fake-card.ts';
import { bytesOf, melody, NOTES, notesIn, pcmOf, play, record, tone } from './signals.ts';
import { eventually, scratchFolder, tool } from './tools.ts';

const folder = scratchFolder();
const newCard = installFakeCards(folder);
const TUNE = NOTES.slice(0, 3);

function microphoneOn(name: string) {
  const microphone = openMicrophone(name, systemClock);
  onTestFinished(() => microphone.close());
  return microphone;
}

/** With no bridging unless it is asked for, so that a busy machine changes nothing that is heard. */
function speakerOn(name: string, bridgeMs = 0) {
  const speaker = alsaSpeaker(name, bridgeMs);
  onTestFinished(() => speaker.close());
  return speaker;
}

/** No sample is zero and none repeats, so a loss, a repeat and a gap all show. */
const ramp = (length: number, from = 1) => Int16Array.from({ length }, (_, i) => from + i);
const withoutSilence = (pcm: Int16Array) => pcm.filter((sample) => sample !== 0);
const gapsIn = (pcm: Int16Array) => pcm.join().match(/[1-9]\d*(,0)+(?=,[1-9])/g) ?? [];
const holdEventLoop = (ms: number) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);

describe.each([
  { rate: 48_000, channels: 2, format: 'S16_LE', raw: 's16le' },
  { rate: 44_100, channels: 2, format: 'S24_3LE', raw: 's24le' },
  { rate: 96_000, channels: 2, format: 'S32_LE', raw: 's32le' },
  { rate: 32_000, channels: 1, format: 'FLOAT_LE', raw: 'f32le' },
  { rate: 8000, channels: 1, format: 'U8', raw: 'u8' },
])('a card that does only $rate Hz, $channels channels, $format', ({ raw, ...format }) => {
  const own = `-f ${raw} -ar ${format.rate} -ac ${format.channels}`;
  const ours = '-f s16le -ar 16000 -ac 1';
  const everyChannel = format.channels === 2 ? '-af pan=stereo|c0=c0|c1=c0 ' : '';

  test('is heard at the right pitch and level', async () => {
    const card = newCard(format);
    card.say(tool(`ffmpeg ${ours} -i - ${everyChannel}${own} -`, bytesOf(melody(TUNE))));
    const recording = record(microphoneOn(card.name));
    await eventually(() => expect(notesIn(recording.pcm())).toEqual(TUNE));
  });

  test('plays at the right pitch and level', async () => {
    const card = newCard(format);
    expect(await play(speakerOn(card.name), melody(TUNE)).ended).toBeUndefined();
    await eventually(() => expect(card.isOpen()).toBe(false));
    expect(
      notesIn(
        pcmOf(tool(`ffmpeg ${own} -i - -af pan=mono|c0=c${format.channels - 1} ${ours} -`, card.played())),
      ),
    ).toEqual(TUNE);
  });
});

test('24-bit samples in 32-bit words keep their sign, both ways', async () => {
  const card = newCard({ format: 'S24_LE' });
  const sound = Int16Array.of(-32_768, -1, 1, 32_767);
  const words = Int32Array.from(sound, (sample) => sample * 256);
  card.say(new Uint8Array(words.buffer));
  const recording = record(microphoneOn(card.name));
  await eventually(() => expect(withoutSilence(recording.pcm())).toEqual(sound));
  play(speakerOn(card.name), sound);
  await eventually(() => expect(card.played().includes(Buffer.from(words.buffer))).toBe(true));
});

describe('capture', () => {
  test('a pause of the event loop loses nothing, and stop hands over the tail', async () => {
    const card = newCard();
    card.say(bytesOf(ramp(32_000)));
    const microphone = microphoneOn(card.name);
    const recording = record(microphone);
    await eventually(() => expect(recording.parts).not.toEqual([]));
    const before = recording.pcm().length;
    holdEventLoop(400); // twice the card's buffer
    recording.stop();

    const heard = withoutSilence(recording.pcm());
    expect(heard.length).toBeGreaterThan(before + 3200);
    expect(heard).toEqual(ramp(heard.length));
    expect(microphone.xruns()).toBe(0);
    const parts = recording.parts.length;
    await eventually(() => expect(card.isOpen()).toBe(false));
    expect(recording.parts).toHaveLength(parts);
  });

  test('a card that is slow to open holds up neither start nor stop', async () => {
    const card = newCard();
    card.say(bytesOf(melody(TUNE)));
    card.set('slow');
    const microphone = microphoneOn(card.name);
    const abandoned = record(microphone);
    abandoned.stop();
    const recording = record(microphone);
    card.clear('slow');
    await eventually(() => expect(notesIn(recording.pcm())).toEqual(TUNE));
    expect(abandoned).toMatchObject({ parts: [], errors: [] });
  });

  test('a card pulled out in mid-burst fails once, and works when it is back', async () => {
    const card = newCard();
    card.say(bytesOf(melody(TUNE)));
    const microphone = microphoneOn(card.name);
    const first = record(microphone);
    await eventually(() => expect(first.parts).not.toEqual([]));
    card.set('unplugged');
    await eventually(() =>
      expect(first.errors[0]?.message).toMatch(/microphone .* was lost \(No such device\)/),
    );
    const second = record(microphone);
    await eventually(() => expect(second.errors[0]?.message).toMatch(/cannot be opened.*arecord -L/));

    card.clear('unplugged');
    const third = record(microphone);
    await eventually(() => expect(notesIn(third.pcm())).toEqual(TUNE));
    expect(first.errors).toEqual([expect.any(UserError)]);
  });

  test('it goes on after a suspend, and counts it', async () => {
    const card = newCard();
    card.say(bytesOf(melody(TUNE)));
    card.set('suspend');
    const microphone = microphoneOn(card.name);
    const recording = record(microphone);
    await eventually(() => expect(notesIn(recording.pcm())).toEqual(TUNE));
    expect([microphone.xruns(), recording.errors]).toEqual([1, []]);
  });

  test('a card whose clock stops is reported, so the floor is not held in silence', async () => {
    const card = newCard();
    card.set('frozen');
    const recording = record(microphoneOn(card.name));
    await eventually(() => expect(recording.errors[0]?.message).toMatch(/has stalled/));
  });

  test('a card that another program holds says so', async () => {
    const card = newCard();
    card.set('busy');
    const recording = record(microphoneOn(card.name));
    expect(recording.errors).toEqual([]);
    await eventually(() => expect(recording.errors[0]?.message).toMatch(/in use by another program.*fuser/));
  });

  test('a device with no clock is held to about real time', async () => {
    const started = performance.now();
    const recording = record(microphoneOn('null'));
    await eventually(() => expect(recording.pcm().length).toBeGreaterThan(8000));
    recording.stop();
    expect(recording.pcm().length / 16).toBeLessThan(1.1 * (performance.now() - started) + 600);
  });

  test('three hundred presses leave no descriptor behind', async () => {
    const card = newCard();
    const microphone = microphoneOn(card.name);
    const descriptors = () => readdirSync('/proc/self/fd').length;
    const before = descriptors();
    for (let press = 0; press < 300; press++) record(microphone).stop();
    await eventually(() => expect(descriptors()).toBeLessThanOrEqual(before));
  });
});

describe('playback', () => {
  test('short writes lose no sample', async () => {
    const card = newCard();
    card.set('short');
    await play(speakerOn(card.name), ramp(3200)).ended;
    await eventually(() => expect(withoutSilence(pcmOf(card.played()))).toEqual(ramp(3200)));
  });

  test('a stall of 300 ms is one gap, with no sample lost and no delay kept', async () => {
    const card = newCard();
    const speaker = speakerOn(card.name);
    await play(speaker, ramp(6400), (position) => {
      if (position !== 3200) return;
      card.set('xrun');
      holdEventLoop(300);
    }).ended;
    await eventually(() => expect(card.isOpen()).toBe(false));

    const played = pcmOf(card.played());
    expect(withoutSilence(played)).toEqual(ramp(6400));
    expect(gapsIn(played)).toEqual([`3200${',0'.repeat(480)}`]);
    expect(speaker.xruns()).toBe(1);
  });

  /** 200 Hz, and a little higher in each period, so that a repeat shows. */
  const voiced = (periods: number) =>
    Int16Array.from(
      { length: 80 * periods },
      (_, at) => 9000 + Math.floor(at / 80) + 8000 * Math.sin((at * Math.PI) / 40),
    );
  const steepest = (pcm: Int16Array) =>
    Math.max(...pcm.slice(1).map((sample, at) => Math.abs(sample - pcm[at])));

  test('a short pause of the event loop is bridged in phase, and no sound is lost', async () => {
    const card = newCard();
    const speaker = speakerOn(card.name, 200);
    const said = voiced(80);
    await play(speaker, said, (position) => position === 3200 && holdEventLoop(50)).ended;
    await eventually(() => expect(card.isOpen()).toBe(false));

    const played = pcmOf(card.played());
    const heard = withoutSilence(played);
    expect([gapsIn(played), speaker.xruns()]).toEqual([[], 0]);
    expect(speaker.bridges()).toBeGreaterThan(0);
    expect(heard.length).toBeGreaterThan(said.length);
    expect(steepest(heard)).toBeLessThan(steepest(said) + 10);
    const periodsOf = (pcm: Int16Array) => new Set(pcm.filter((_, at) => at % 80 === 0));
    expect(periodsOf(heard)).toEqual(periodsOf(said));
  });

  test('a long pause fades to silence, and the sound fades back in', async () => {
    const card = newCard();
    const said = voiced(80);
    await play(speakerOn(card.name, 60), said, (position) => position === 3200 && holdEventLoop(500)).ended;
    await eventually(() => expect(card.isOpen()).toBe(false));

    const played = pcmOf(card.played());
    expect(gapsIn(played)).not.toEqual([]);
    expect(withoutSilence(played).length).toBeLessThan(said.length + 4000);
    const sound = played.subarray(played.findIndex(Boolean), played.findLastIndex(Boolean));
    expect(steepest(sound)).toBeLessThan(2 * steepest(said));
  });

  test.runIf(spawnSync('chrt', ['--rr', '5', 'true']).status === 0)(
    'the event loop is in real time only while there is sound',
    async () => {
      const policy = () => String(tool(`chrt --pid ${process.pid}`));
      const playback = play(speakerOn(newCard().name), ramp(1600));
      expect(policy()).toMatch(/SCHED_RR\|SCHED_RESET_ON_FORK/);
      await playback.ended;
      await eventually(() => expect(policy()).toMatch(/SCHED_OTHER/));
    },
  );

  test('a playback started as the last one ends follows its tail', async () => {
    const card = newCard();
    const speaker = speakerOn(card.name);
    await play(speaker, ramp(1600)).ended;
    await play(speaker, ramp(1600, 1601)).ended;
    await eventually(() => expect(card.isOpen()).toBe(false));
    expect(withoutSilence(pcmOf(card.played()))).toEqual(ramp(3200));
    expect(speaker.xruns()).toBe(0);
  });

  test('a stop from within a pull ends the pulling, and that pull is still heard', async () => {
    const card = newCard();
    const playback = play(
      speakerOn(card.name),
      ramp(16_000),
      (position) => position === 640 && playback.stop(),
    );
    await eventually(() => expect([playback.pulled(), card.isOpen()]).toEqual([960, false]));
    expect(withoutSilence(pcmOf(card.played()))).toEqual(ramp(960));
  });

  test('a card pulled out fails the playback, and plays when it is back', async () => {
    const card = newCard();
    const speaker = speakerOn(card.name);
    const error = await play(
      speaker,
      tone(400, 5000),
      (position) => position === 640 && card.set('unplugged'),
    ).ended;
    expect(error?.message).toMatch(/speaker .* was lost.*aplay -L/);
    card.clear('unplugged');
    expect(await play(speaker, melody(TUNE)).ended).toBeUndefined();
    expect(notesIn(pcmOf(card.played()))).toEqual(TUNE);
  });

  test('a card with no format we know names the fix', async () => {
    const { name } = newCard({ format: 'MU_LAW' });
    expect((await play(speakerOn(name), ramp(320)).ended)?.message).toMatch(/no usable format.*plughw/);
    expect(probeAlsa(name, 'playback')).toBe(false);
  });
});

test.each([
  ['busy', true],
  ['unplugged', false],
] as const)('a check of a card that is %s says what a failed start says', async (fault, busy) => {
  const card = newCard();
  expect(checkAlsa(card.name, 'capture')).toBeUndefined();
  card.set(fault);
  const problem = checkAlsa(card.name, 'capture') ?? '';
  const recording = record(microphoneOn(card.name));
  await eventually(() => expect(recording.errors[0]?.message).toBe(problem));
  expect(isAlsaBusy(problem)).toBe(busy);
});
