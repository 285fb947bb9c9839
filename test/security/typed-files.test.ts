import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { loadBoard } from '../../src/config/board.ts';
import { loadRadioConfig } from '../../src/config/radio-config.ts';
import { readText } from '../../src/config/text-file.ts';
import { parseLabConfig } from '../../src/lab/config.ts';
import { scratch } from '../support/processes.ts';
import { radioToml } from '../support/station.ts';

describe.each([
  ["a radio's file", loadRadioConfig, radioToml('zoe', 'sip:127.0.0.1', { account: { name: 'Zoë' } })],
  ["a board's profile", loadBoard, 'name = "Zoë"\n'],
  ["a lab's file", (path) => parseLabConfig(readText(path), path), 'any_user.password = "Zoë"\n'],
])('%s', (_, load, body) => {
  const clean = `version = 1\n${body}`;
  const reader = () => {
    const path = join(scratch(), 'file.toml');
    return (content) => {
      writeFileSync(path, content);
      return load(path);
    };
  };

  test('reads the same with a BOM, in UTF-16 or Windows-1252, and with CRLF', () => {
    const read = reader();
    const windows = clean.replaceAll('\n', '\r\n');
    expect(JSON.stringify(read(clean))).toContain('Zoë');
    for (const saved of [
      `\uFEFF${windows}`,
      Buffer.from(`\uFEFF${windows}`, 'utf16le'),
      Buffer.from(windows, 'latin1'),
    ])
      expect(read(saved)).toEqual(read(clean));
  });

  test.each([
    ['nothing in it', '', /file.toml is empty|account is missing/],
    ['the zeros of a power cut', Buffer.alloc(512), 'file.toml is empty.'],
    ['a Markdown fence', `\`\`\`toml\n${clean}\`\`\`\n`, /line 1: .*Remove the Markdown fences/],
    ['a no-break space', clean.replace('= 1', '=\u00a01'), /line 1: .*no-break space.*U\+00A0/],
    ['a zero-width space', `\u200b${clean}`, /line 1: .*U\+200B/],
    [
      'a number in quotes',
      clean.replace('= 1', '= "1"'),
      'line 1: version is a number. Write it without quotes.',
    ],
  ])('with %s is refused, and the cause is named', (_, content, cause) => {
    expect(() => reader()(content)).toThrow(cause);
  });
});
