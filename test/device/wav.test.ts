import { readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { UserError } from '../../src/common/errors.ts';
import { decodeWav, encodeWav, readWav } from '../../src/device/wav.ts';
import { bytesOf, likeness, melody, NOTES, pcmOf, rms, tone } from './signals.ts';
import { scratchFolder, tool } from './tools.ts';

const folder = scratchFolder();
const sound = melody(NOTES, 50);
const source = join(folder, 'source.wav');
const out = join(folder, 'out.wav');
writeFileSync(source, encodeWav(sound));

function written(commandLine: string) {
  const piped = tool(commandLine.replace('IN', source).replace('OUT', out));
  return commandLine.includes('OUT') ? readFileSync(out) : piped;
}

function chunk(id: string, body: Uint8Array, { length = body.length, pad = true } = {}) {
  const header = Buffer.from(`${id}....`);
  header.writeUInt32LE(length, 4);
  return Buffer.concat([header, body, Buffer.alloc(pad ? body.length % 2 : 0)]);
}
const FORMAT = encodeWav(sound).subarray(12, 36);
const wave = (...chunks: Buffer[]) => chunk('RIFF', Buffer.concat([Buffer.from('WAVE'), ...chunks]));

describe('files that other programs write', () => {
  test.each([
    'sox IN -r 8000 -b 8 OUT',
    'sox IN -r 11025 -c 2 OUT',
    'sox IN -r 22050 -b 24 OUT',
    'sox IN -r 44100 -b 24 -c 2 OUT',
    'sox IN -r 48000 -b 32 -c 2 OUT',
    'sox IN -r 48000 -e float -b 32 OUT',
    'sox IN -r 96000 -e float -b 64 -c 6 OUT',
    'sox IN -r 192000 OUT',
    'ffmpeg -y -i IN -ar 44100 -c:a pcm_f32le -metadata title=odd OUT',
    'ffmpeg -y -i IN -ar 48000 -c:a pcm_s24le -write_bext 1 OUT',
    'ffmpeg -y -i IN -rf64 always OUT',
    'ffmpeg -i IN -ar 32000 -f wav -',
  ])('%s gives the same sound back, in step', (commandLine) => {
    const pcm = decodeWav(written(commandLine), 'a.wav');
    expect(Math.abs(pcm.length - sound.length)).toBeLessThanOrEqual(1);
    expect(likeness(sound, pcm)).toBeGreaterThan(0.98);
    expect(rms(pcm) / rms(sound)).toBeCloseTo(1, 1);
  });

  test.each(['a-law', 'u-law'])('every %s code has the value that sox gives it', (law) => {
    tool(
      `sox -t raw -r 16000 -e ${law} -c 1 - ${out}`,
      Uint8Array.from({ length: 256 }, (_, i) => i),
    );
    expect(readWav(out)).toEqual(pcmOf(tool(`sox ${out} -t s16 -`)));
  });

  test('the stream from espeak-ng, whose header lies about its length, is read to its end', () => {
    const stream = tool('espeak-ng --stdout mayday');
    const expected = pcmOf(tool('ffmpeg -i - -f s16le -ar 16000 -', stream));
    expect(likeness(expected, decodeWav(stream, 'speech'))).toBeGreaterThan(0.98);
  });

  test('sound above 8 kHz is filtered out, not folded down', () => {
    tool(`sox -t s16 -r 48000 -c 1 - ${out}`, bytesOf(tone(12_000, 200, 48_000)));
    expect(rms(readWav(out).subarray(100, -100))).toBeLessThan(5);
  });

  test('sox reads what we write, sample for sample', () => {
    const file = encodeWav(sound.subarray(7, 1000));
    expect(pcmOf(tool('sox -t wav - -t s16 -r 16000 -c 1 -', file))).toEqual(sound.subarray(7, 1000));
  });
});

describe('any layout', () => {
  const extra = fc
    .tuple(fc.constantFrom('LIST', 'JUNK', 'id3 ', 'fact'), fc.uint8Array({ maxLength: 9 }), fc.boolean())
    .map(([id, body, pad]) => chunk(id, body, { pad }));
  const extras = fc.array(extra, { maxLength: 3 });

  test('other chunks, padded or not, change no sample', () => {
    fc.assert(
      fc.property(fc.int16Array(), extras, extras, extras, (pcm, before, between, after) => {
        const file = wave(...before, FORMAT, ...between, chunk('data', bytesOf(pcm)), ...after);
        expect(decodeWav(Buffer.concat([Buffer.of(0), file]).subarray(1), 'a.wav')).toEqual(pcm);
      }),
    );
  });

  test.each([0, 0x7fff_f000, 0xffff_ffff])(
    'a stream with a length of %d is read to its last whole sample',
    (length) => {
      const data = chunk('data', Buffer.concat([bytesOf(sound), Buffer.of(1)]), { length, pad: false });
      expect(decodeWav(Buffer.concat([wave(FORMAT), data]), 'a.wav')).toEqual(sound);
    },
  );

  test('floats beyond full scale clip, and NaN is silence', () => {
    const header = written('sox IN -e float -b 32 OUT').subarray(12, 38);
    const data = chunk('data', new Uint8Array(Float32Array.of(2, -2, Number.NaN, 0.5).buffer));
    expect([...decodeWav(wave(header, data), 'a.wav')]).toEqual([32_767, -32_768, 0, 16_384]);
  });

  test('a damaged file gives sound or a UserError, and nothing else', () => {
    const good = written('sox IN -r 44100 -b 24 -c 2 OUT trim 0 0.002');
    const edits = fc.array(fc.tuple(fc.nat(79), fc.nat(255)), { maxLength: 4 });
    fc.assert(
      fc.property(edits, fc.nat(good.length), (changes, length) => {
        const file = Buffer.from(good);
        for (const [at, value] of changes) file[at] = value;
        let outcome: unknown;
        try {
          outcome = decodeWav(file.subarray(0, length), 'a.wav');
        } catch (error) {
          outcome = error;
        }
        expect(outcome).toBeOneOf([expect.any(Int16Array), expect.any(UserError)]);
      }),
      { numRuns: 2000 },
    );
  });
});

describe('what is refused', () => {
  test.each([
    ['ffmpeg -i IN -f mp3 -', /a\.wav is MP3, not WAV\. Convert it with: ffmpeg -i "a\.wav"/],
    ['ffmpeg -i IN -f flac -', /a\.wav is FLAC, not WAV.*ffmpeg/],
    ['ffmpeg -i IN -c:a libmp3lame -f wav -', /a\.wav holds MP3.*ffmpeg/],
    ['sox IN -e ima-adpcm OUT', /a\.wav holds IMA ADPCM.*ffmpeg/],
    ['sox IN -e ms-adpcm OUT', /a\.wav holds ADPCM.*ffmpeg/],
    ['sox IN -r 1000 OUT', /a\.wav has a rate of 1000 Hz.*ffmpeg/],
    ['head -c 0 IN', /a\.wav is empty\. Give a WAV/],
    ['head -c 30 IN', /a\.wav is damaged.*again/],
    ['echo hello', /a\.wav is not WAV/],
  ])('%s', (commandLine, message) => {
    const file = written(commandLine);
    expect(() => decodeWav(file, 'a.wav')).toThrow(message);
  });

  test('a missing file, a folder, a pipe and a huge file are named without being read', () => {
    expect(() => readWav(join(folder, 'absent.wav'))).toThrow(/absent\.wav cannot be read: no such file/);
    expect(() => readWav(folder)).toThrow(/is a folder/);
    tool(`mkfifo ${folder}/pipe`);
    expect(() => readWav(`${folder}/pipe`)).toThrow(/is a device or a pipe/);
    writeFileSync(out, encodeWav(sound));
    truncateSync(out, 2 ** 32);
    expect(() => readWav(out)).toThrow(/out\.wav is over 256 MiB.*shorter/);
  });
});
