import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { silentLog } from '../../src/common/log.ts';
import { parseRadioConfig } from '../../src/config/radio-config.ts';
import { sayName, synthesise } from '../../src/device/espeak.ts';
import { encodeWav } from '../../src/device/wav.ts';
import { channelVoice } from '../../src/station/channel-voice.ts';
import { FIRE_1, radioToml } from '../support/station.ts';
import { world } from '../support/world.ts';

const same = (a, b) => a.length === b.length && a.every((sample, at) => sample === b[at]);

test.each([
  ['Fire 1', undefined, 'en'],
  ['Feuerwehr Süd 2', 'de', 'de'],
  ['Straż Łódź', 'pl', 'pl'],
  ['Пожарная часть 1', undefined, 'ru'],
  ['Пожарная часть 1', 'de', 'ru'],
  ['Пожежа 1', 'uk', 'uk'],
  ['Өрт сөндіру', undefined, 'kk'],
  ['消防第一', undefined, 'cmn-latn-pinyin'],
  ['消防 1', 'zh-cn', 'cmn-latn-pinyin'],
  ['消防', 'zh-hk', 'yue'],
  ['しょうぼう', undefined, 'ja'],
  ['소방 1', undefined, 'ko'],
  ['Φωτιά', undefined, 'el'],
  ['فرقة الإطفاء', undefined, 'ar'],
  ['כיבוי', undefined, 'he'],
  ['Cứu hỏa', 'vi', 'vi'],
  ['Cứu hỏa', undefined, 'en', 'Cuu hoa'],
  ['Ｆｉｒｅ １', undefined, 'en', 'Fire 1'],
  ['Fire 1', 'xx', 'en'],
])('%s, with the language %s, is said in the voice %s', async (name, language, voice, text = name) => {
  expect(same(await sayName(name, language), await synthesise(text, voice))).toBe(true);
});

test.each([
  ['消防', 'ja'],
  ['しょうぼうしょ第', undefined],
  ['Пожар 消防', undefined],
  ['𠀀', 'zh'],
  ['ᐃᑯᒪ', undefined],
  ['Fire ƛƛ', undefined],
  ['...', undefined],
])('%s, with the language %s, is not spelled out', async (name, language) => {
  expect(await sayName(name, language)).toBeUndefined();
});

test('a recording is played for its channel, and a bad one or an unknown language is logged and passed over', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'talkburst-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const recording = Int16Array.from({ length: 8000 }, (_, at) => at);
  writeFileSync(join(folder, 'one.wav'), encodeWav(recording));
  writeFileSync(join(folder, 'long.wav'), encodeWav(new Int16Array(16_000 * 6)));
  const channel = [
    { name: '消防', announcement: 'one.wav' },
    { name: 'Nord 2', announcement: 'long.wav' },
    { name: 'Sud 3', announcement: 'absent.wav', language: 'fr' },
    { name: 'West', language: 'xx' },
  ].map((each) => ({ ...each, group: FIRE_1 }));
  const toml = radioToml('alice', 'sip:x', { channel, audio: { tones: true, language: 'de_DE' } });
  const warnings = [];
  const log = { ...silentLog, warn: ({ cause, language }) => warnings.push(cause ?? language) };
  const voice = channelVoice(parseRadioConfig(toml, join(folder, 'radio.toml')), log);
  rmSync(join(folder, 'one.wav'));

  expect(same(await voice('消防'), recording)).toBe(true);
  expect(same(await voice('Nord 2'), await synthesise('Nord 2', 'de'))).toBe(true);
  expect(same(await voice('Sud 3'), await synthesise('Sud 3', 'fr'))).toBe(true);
  expect(await voice('Sud 3')).toBe(await voice('Sud 3'));
  await vi.waitFor(() => expect(warnings).toHaveLength(3), { timeout: 20_000 });
  expect(warnings).toEqual([
    expect.stringMatching(/^channel\[1\]\.announcement: .* over 5 seconds/),
    expect.stringMatching(/^channel\[2\]\.announcement: .* cannot be read/),
    'xx',
  ]);
});

test('a language that is not a code is refused', () => {
  const toml = radioToml('alice', 'sip:x', { audio: { language: 'Russian' } });
  expect(() => parseRadioConfig(toml, 'radio.toml')).toThrow('audio.language is not a language code');
});

test('a knob that turns fast has only its first and last names made', async () => {
  const { radio, clock } = await world();
  const asked = [];
  const channel = ['A', 'B', 'C', 'D'].map((name) => ({ name, group: FIRE_1 }));
  const voice = async (name) => void asked.push(name);
  const alice = await radio('alice', { channel, audio: { tones: true } }, { voice });
  for (let step = 0; step < 3; step++) alice.radio.stepChannel(1);
  await clock.run(100);
  expect(asked).toEqual(['B', 'D']);
});
