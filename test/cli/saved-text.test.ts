import { execFileSync } from 'node:child_process';
import { describe, expect, test } from 'vitest';
import { parseRadioConfig } from '../../src/config/radio-config.ts';
import { secretIn } from '../../src/config/secrets.ts';
import { decodeText } from '../../src/config/text-file.ts';
import { radioToml } from '../support/station.ts';

/** Encoded by the C library, which shares no table with ours. */
const saved = (text, encoding) => execFileSync('iconv', ['-f', 'UTF-8', '-t', encoding], { input: text });

function outcome(bytes) {
  const said = [];
  try {
    return { text: decodeText(bytes, 'radio.toml', (warning) => said.push(warning)), said: said.join('\n') };
  } catch (error) {
    return { said: error.message };
  }
}

test.each([
  ['Straż Łódź', 'CP1250', 'Windows-1250'],
  ['Michał', 'CP1250', 'Windows-1250'],
  ['Hasiči Třebíč', 'CP1250', 'Windows-1250'],
  ['Tűzoltóság', 'CP1250', 'Windows-1250'],
  ['Straż Śląsk', 'ISO-8859-2', 'ISO-8859-2'],
  ['İtfaiye', 'CP1254', 'Windows-1254'],
  ['Ağrı Şube', 'CP1254', 'Windows-1254'],
  ['Löschzug Müller', 'CP850', 'DOS code page 850'],
  ['Straße', 'CP850', 'DOS code page 850'],
  ['Équipe José', 'CP850', 'DOS code page 850'],
  ['Straż Łódź', 'CP852', 'DOS code page 852'],
  ['Rīga Glābēji', 'CP1257', 'Windows-1257'],
  ['Löschzug Süd', 'MACINTOSH', 'Mac Roman'],
  ['Пожарная 1', 'CP1251', 'Windows-1251'],
  ['ПЧ-1', 'CP1251', 'Windows-1251'],
  ['Пожарная 1', 'KOI8-R', 'KOI8-R'],
  ['Пожарная 1', 'CP866', 'DOS code page 866'],
  ['Πυροσβεστική', 'CP1253', 'Windows-1253'],
  ['כבאות', 'CP1255', 'Windows-1255'],
  ['الدفاع المدني', 'CP1256', 'Windows-1256'],
  ['ดับเพลิง', 'CP874', 'Windows-874'],
  ['消防本部', 'SHIFT_JIS', 'Shift-JIS'],
  ['ポンプ隊', 'SHIFT_JIS', 'Shift-JIS'],
  ['消防一队', 'GBK', 'GBK'],
  ['消防', 'GBK', 'GBK'],
  ['消防隊', 'BIG5', 'Big5'],
  ['소방서', 'EUC-KR', 'EUC-KR'],
])('for "%s" in %s, the message names the encoding and shows the right text', (name, encoding, called) => {
  expect(outcome(saved(`[account]\nname = "${name}"\n`, encoding)).said).toContain(`${called} ("${name}")`);
});

test.each([
  'Zoë – Engine 1',
  'Löschzug Süd',
  'O’Brien',
  'Équipe n°2',
  '¿Dónde?',
  'Tank 5m³',
  'Þórður',
  'Ação',
  'Col·lecció',
  'Acme™ ½ €',
])('"%s" in Windows-1252 is read, and shown as it was read', (name) => {
  const text = `name = "${name}"\n`;
  expect(outcome(saved(text, 'CP1252'))).toEqual({
    text,
    said: expect.stringContaining(`line 1 reads "${name}"`),
  });
});

test.each(['UTF-16', 'UTF-16LE', 'UTF-16BE', 'UTF-32', 'UTF-32BE'])(
  '%s is read without a word',
  (encoding) => {
    for (const text of ['name = "Straż 消防"\n', 'Łódź\n'])
      expect(outcome(saved(text, encoding))).toEqual({ text, said: '' });
  },
);

test('a comment may be in any encoding, and a secret is never shown', () => {
  expect(outcome(saved('# Пожарная часть\nname = "A" # первая\n', 'CP1251')).said).toBe('');
  expect(outcome(saved('password = "sé§ame"\n', 'CP1252')).said).toMatch(/line 1 is not shown/);
  expect(outcome(saved('password = "пароль"\n', 'CP1251')).said).not.toMatch(/пароль|ïàð/);
});

test.each([
  [
    Buffer.concat([Buffer.from('name = "Łódź"\n'), saved('label = "Zoë"', 'CP1252')]),
    /line 2: the file is in UTF-8, but/,
  ],
  [Buffer.from('{\\rtf1\\ansi'), /rich text/],
  [Buffer.from('PK\x03\x04'), /Word document/],
])('a file that is not all plain text in one encoding is named as such (%#)', (bytes, cause) => {
  expect(outcome(bytes)).toEqual({ said: expect.stringMatching(cause) });
});

test.each([
  ['scan = True', 'true or false in lower case'],
  ['scan = yes', 'Write true or false for a switch'],
  ['scan = true;', 'Remove the comma or semicolon'],
  ['scan: true', 'not a colon'],
  ['; a note', 'Start a comment with #'],
  ['name = "A" // a note', 'Start a comment with #'],
  ['name = „A“', 'straight, not curly'],
  ['name = "A”', 'straight, not curly'],
  ['name = "A', 'Close the quotes'],
  ['name = "Engine "One""', 'a quote inside its quotes'],
  ['name =', 'no value'],
  ['name = "A"\u00a0', 'U+00A0'],
  ['ca = "C:\\Users\\ca.pem"', 'A backslash is special'],
  ['proxy = "sip:x";transport=tls', 'inside the quotes'],
  ['bitrate = 12,65', 'decimal point'],
  ['ring_seconds = 30s', 'the number alone'],
  ['service uri = "x"', 'A key is one word'],
  ['[[channel]', 'Match the brackets'],
  ['[channel]', 'double brackets'],
  ['s\0c\0a\0n\0', 'UTF-16'],
])('the line %j gets the advice "%s"', (line, advice) => {
  expect(() =>
    parseRadioConfig(`${radioToml('alice', 'sip:127.0.0.1')}\n[[channel]]\n${line}\n`, 'radio.toml'),
  ).toThrow(advice);
});

describe('a secret in a file', () => {
  const read = (content, key = 'account.password_file') => secretIn(Buffer.from(content), 'file', key);

  test.each([
    'open sesame',
    'open sesame \r\n',
    '\n open sesame\t\n \n',
    '\uFEFFopen sesame\u00a0\u200b\x1a',
    saved('open sesame\r\n', 'UTF-16'),
  ])('is read without what surrounds it (%#)', (content) => expect(read(content)).toBe('open sesame'));

  test.each(['abc.def', 'Bearer abc.def\n', '"abc.def"\n'])('may be a token written as %j', (content) => {
    expect(read(content, 'account.access_token_file')).toBe('abc.def');
  });

  test.each([
    [' \n', 'is empty'],
    ['alice\nhunter2', 'must hold one line'],
    ['change this\n', 'placeholder'],
    ['{"access_token": "abc"}', 'holds JSON'],
  ])('is refused as %j', (content, cause) => {
    expect(() => read(content, 'account.access_token_file')).toThrow(cause);
  });
});
