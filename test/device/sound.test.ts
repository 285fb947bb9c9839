import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, describe, expect, test } from 'vitest';
import { UserError } from '../../src/common/errors.ts';
import { memoryMicrophone, openMicrophone, openSpeaker } from '../../src/device/sound.ts';
import { encodeWav } from '../../src/device/wav.ts';
import { SimulatedClock } from '../support/simulated-clock.ts';
import { join as joinPcm, play, record, tone } from './signals.ts';
import { eventually, scratchFolder } from './tools.ts';

const folder = scratchFolder();
const path = join(folder, 'sound.wav');
const sound = tone(410, 100);
let clock: SimulatedClock;
beforeEach(() => {
  clock = new SimulatedClock();
  writeFileSync(path, encodeWav(sound));
});

describe('a file microphone', () => {
  test('speaks from the start of its file at each press, then is silent', () => {
    const microphone = openMicrophone(`file:${path}`, clock);
    for (let press = 0; press < 2; press++) {
      clock.advance(1234);
      const recording = record(microphone);
      expect(recording.parts).toEqual([]);
      clock.advance(140);
      recording.stop();
      expect(recording.pcm()).toEqual(joinPcm([sound, new Int16Array(640)]));
    }
  });

  test('keeps real time, and stop hands over the part of a frame and leaves no timer', () => {
    const recording = record(memoryMicrophone(sound, clock));
    clock.advance(47);
    expect(recording.parts.map(({ length }) => length)).toEqual([320, 320]);
    recording.stop();
    clock.advance(100);
    recording.stop();
    expect([recording.pcm(), clock.pending]).toEqual([sound.subarray(0, 47 * 16), 0]);
  });

  test('can be stopped by its own listener', () => {
    let heard = 0;
    const capture = memoryMicrophone(sound, clock).start({
      samples(pcm) {
        heard += pcm.length;
        capture.stop();
      },
      failed: () => {},
    });
    clock.advance(100);
    expect([heard, clock.pending]).toEqual([320, 0]);
  });

  test.each([-0.9, 7])('does not drift when every timer is off by %d ms', (error) => {
    const sloppy = { ...clock, after: (ms: number, action: () => void) => clock.after(ms + error, action) };
    const recording = record(memoryMicrophone(sound, sloppy));
    clock.advance(10_010);
    expect(recording.parts.map(({ length }) => length)).toEqual(Array(500).fill(320));
  });

  test('a missing or soundless file, or no name, is refused at open', () => {
    expect(() => openMicrophone(`file:${folder}/absent.wav`, clock)).toThrow(UserError);
    writeFileSync(path, encodeWav(new Int16Array(0)));
    expect(() => openMicrophone(`file:${path}`, clock)).toThrow(/has no sound in it/);
    for (const name of ['', 'file:']) expect(() => openMicrophone(name, clock)).toThrow(/does not name/);
  });
});

describe('a file speaker', () => {
  test('leaves a valid file from open onwards, and appends each playback', async () => {
    const speaker = openSpeaker(`file:${path}`, clock);
    expect(readFileSync(path)).toEqual(encodeWav(new Int16Array(0)));
    play(speaker, sound);
    clock.advance(30);
    await eventually(() => expect(readFileSync(path)).toEqual(encodeWav(sound.subarray(0, 640))));
    clock.advance(5000);
    play(speaker, sound);
    clock.advance(5000);
    expect(clock.pending).toBe(0);
    await speaker.close();
    expect(readFileSync(path)).toEqual(encodeWav(joinPcm([sound, sound])));
  });

  test('fails the playback when the disk is a minute behind, and keeps what it had taken', async () => {
    const speaker = openSpeaker(`file:${path}`, clock);
    const { ended } = play(speaker, new Int16Array(16_000 * 61));
    // No write can finish while this thread does not yield.
    clock.advance(61_000);
    expect((await ended)?.message).toMatch(/its disk is 60 s behind/);
    await speaker.close();
    expect(readFileSync(path)).toHaveLength(44 + 60 * 32_000);
  });

  test('a playback after close fails instead of vanishing', async () => {
    const speaker = openSpeaker(`file:${path}`, clock);
    speaker.close();
    const { ended } = play(speaker, sound);
    clock.advance(100);
    expect((await ended)?.message).toMatch(/sound\.wav cannot be written: it is closed/);
  });

  test('an unwritable path is refused at open', () => {
    expect(() => openSpeaker(`file:${folder}/absent/a.wav`, clock)).toThrow(
      /a\.wav cannot be written: no such/,
    );
    expect(() => openSpeaker(`file:${folder}`, clock)).toThrow(UserError);
    expect(() => openSpeaker('file:/dev/full', clock)).toThrow(/no space left/);
  });
});

describe('"none"', () => {
  test('is a silent microphone that keeps time', () => {
    const recording = record(openMicrophone('none', clock));
    clock.advance(60);
    expect(recording.pcm()).toEqual(new Int16Array(960));
  });

  test('is a speaker that pulls as the sound is used up, and a new playback follows the tail', () => {
    const speaker = openSpeaker('none', clock);
    const times: number[] = [];
    const first = play(speaker, sound, () => times.push(clock.now()));
    expect(times).toEqual([]);
    clock.advance(45);
    first.stop();
    play(speaker, sound, () => times.push(clock.now()));
    clock.advance(40);
    speaker.close();
    expect([times, clock.pending]).toEqual([[0, 20, 40, 60, 80], 0]);
  });
});
