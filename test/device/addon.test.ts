import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { addon } from '../../src/device/addon.ts';

const native = addon();
const pcm = new Int16Array(320);
const notify = () => {};
const encoder = new native.Encoder('AMR', false);
const decoder = new native.Decoder('AMR-WB');
const microphone = new native.AlsaDevice('no-such-device', 'capture', 10, 3);
const speaker = new native.AlsaDevice('no-such-device', 'playback', 10, 3);
const playback = new native.PlaybackStream(speaker, notify, 0);
afterAll(() => {
  playback.end();
  microphone.close();
  speaker.close();
});

type Call = (...args: never[]) => unknown;
const construct =
  (type: new (...args: never[]) => unknown): Call =>
  (...args) =>
    new type(...args);

/** Every entry point that takes arguments, with some of the right kind. */
const entries: [string, Call, unknown[]][] = [
  ['Encoder', construct(native.Encoder), ['AMR', true]],
  ['encode', encoder.encode.bind(encoder), [pcm, 0]],
  ['Decoder', construct(native.Decoder), ['AMR']],
  ['decode', decoder.decode.bind(decoder), [0, new Uint8Array(17)]],
  ['resample', native.resample, [pcm, 8000]],
  ['AlsaDevice', construct(native.AlsaDevice), ['no-such-device', 'capture', 10, 3]],
  ['checkAlsa', native.checkAlsa, ['no-such-device', 'capture', 10, 3]],
  ['CaptureStream', construct(native.CaptureStream), [microphone, notify]],
  ['PlaybackStream', construct(native.PlaybackStream), [speaker, notify, 0]],
  ['write', playback.write.bind(playback), [pcm]],
  ['readGpioChip', native.readGpioChip, ['/no-such-chip']],
  ['GpioInput', construct(native.GpioInput), ['/no-such-chip', 0, 'as-is', true, notify]],
  ['GpioPair', construct(native.GpioPair), ['/no-such-chip', 0, 1, 'as-is', notify]],
  ['GpioOutput', construct(native.GpioOutput), ['/no-such-chip', 0, true]],
  ['EventDevice', construct(native.EventDevice), ['/no-such-node', notify]],
  ['readMixer', native.readMixer, ['no-such-mixer', 'capture']],
  ['setMixerVolume', native.setMixerVolume, ['no-such-mixer', 'playback', 'Master', 'steps', 0]],
  ['setMixerSwitch', native.setMixerSwitch, ['no-such-mixer', 'playback', 'Master', true]],
  ['runProgram', native.runProgram, ['cat', 'text', 1000]],
  ['sendDatagram', native.sendDatagram, ['/no-such-socket', 'READY=1']],
];

const rightNowhere = [
  undefined,
  null,
  Number.NaN,
  -1,
  0.5,
  2 ** 32,
  '',
  'a\0b',
  {},
  [],
  1n,
  new Float32Array(320),
  encoder,
];

test.each(entries)('%s refuses a wrong value in each place, by name', (_, call, args) => {
  for (const place of args.keys()) {
    for (const wrong of rightNowhere) {
      expect(() => call(...(args.with(place, wrong) as never[]))).toThrow(/^\w+ must be /);
    }
  }
});

test('lengths, modes and directions are checked', () => {
  expect(() => encoder.encode(new Int16Array(319), 0)).toThrow('320 samples');
  expect(() => encoder.encode(pcm, 8)).toThrow('from 0 to 7');
  expect(() => decoder.decode(8, new Uint8Array(59))).toThrow('60 bytes');
  expect(() => playback.write(new Int16Array(16_001))).toThrow('over a second');
  expect(() => new native.CaptureStream(speaker, notify)).toThrow('direction');
});

test('a method refuses an object of another class', () => {
  expect(() => encoder.encode.call(decoder, pcm, 0)).toThrow(TypeError);
});

test('a closed codec can be closed again but not used', () => {
  const closed = [new native.Encoder('AMR-WB', true), new native.Decoder('AMR')] as const;
  for (const codec of [...closed, ...closed]) codec.close();
  expect(() => closed[0].encode(pcm, 0)).toThrow('closed');
  expect(() => closed[1].decode(15, new Uint8Array(0))).toThrow('closed');
});

test("a program's output is whole, however much goes in and comes out", async () => {
  const text = 'Straż '.repeat(100_000);
  expect((await native.runProgram('cat\n-', text, 60_000)).toString()).toBe(text);
});

test.each([
  ['is missing', 'no-such-program', 60_000, 'No such file'],
  ['fails', 'false', 60_000, 'child'],
  ['writes without end', 'yes', 60_000, 'too large'],
  ['hangs', 'sleep\n600', 50, 'timed out'],
])('a program that %s is rejected', async (_, command, limitMs, cause) => {
  await expect(native.runProgram(command, 'text', limitMs)).rejects.toThrow(cause);
});

test('resampling keeps the duration, at any rate', () => {
  fc.assert(
    fc.property(fc.int16Array({ maxLength: 500 }), fc.integer({ min: 4000, max: 384_000 }), (sound, rate) => {
      expect(native.resample(sound, rate)).toHaveLength(Math.ceil((sound.length * 16_000) / rate));
    }),
  );
});
