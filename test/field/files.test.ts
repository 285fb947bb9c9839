import { mkdirSync, readdirSync, readFileSync, rmSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { silentLog } from '../../src/common/log.ts';
import { LogWriter, NEWER_FILE, OLDER_FILE } from '../../src/field-log/writer.ts';
import { scratch } from '../support/processes.ts';
import { fileOf, heard, logOf, logsIn, press, presses } from './records.ts';

const LOG = logOf([press({ accessMs: 12.5 }), heard({ talker: 'sip:zoë@example.org' }), { type: 'stop' }]);
const linesOf = (text) => text.split(/(?<=\n)/);
const read = (content) => logsIn([fileOf(content)]);

async function write(folder, text, log = silentLog) {
  const writer = new LogWriter(folder, 65_536, log);
  for (const line of linesOf(text)) writer.append(line);
  await writer.flushed();
  return writer;
}

test('the log stays within its size, across restarts, and keeps the newest records', async () => {
  const folder = join(scratch(), 'state');
  for (const run of ['a', 'b', 'c']) await write(folder, logOf(presses(700), { run }));
  expect(readdirSync(folder).sort()).toEqual([OLDER_FILE, NEWER_FILE]);
  const files = readdirSync(folder).map((name) => statSync(join(folder, name)));
  expect(files[0].size + files[1].size).toBeLessThanOrEqual(65_536);
  expect(files.map(({ mode }) => mode & 0o777)).toEqual([0o600, 0o600]);
  const kept = logsIn([folder]).records.map(({ run, n }) => run + n);
  expect(kept.length).toBeGreaterThan(140);
  expect(kept).toEqual(kept.map((_, index) => `c${701 - kept.length + index}`));
});

test('a power cut at any byte costs only the torn line', async () => {
  const folder = scratch();
  const [first, second] = linesOf(LOG);
  for (let length = 1; length < second.length - 1; length += 7) {
    fileOf(first + second.slice(0, length) + '\0'.repeat(length % 3), NEWER_FILE, folder);
    await write(folder, logOf([press()], { run: 'b' }));
    expect(logsIn([folder]).sources).toMatchObject([{ records: 3, damaged: 1, firstDamaged: 2 }]);
  }
});

test('no flipped bit is misread, or costs another record', () => {
  const { records } = read(LOG);
  const folder = scratch();
  const [first, second] = linesOf(LOG);
  for (let bit = 8 * first.length; bit < 8 * (first.length + second.length); bit++) {
    const bytes = Buffer.from(LOG);
    bytes[bit >> 3] ^= 1 << (bit & 7);
    const logs = logsIn([fileOf(bytes, NEWER_FILE, folder)]);
    expect(logs.records).toEqual(logs.sources[0].damaged ? records.toSpliced(1, 1) : records);
  }
});

test('a full disk is reported once, and logging goes on when there is room', async () => {
  const folder = scratch();
  symlinkSync('/dev/full', join(folder, NEWER_FILE));
  const causes = [];
  const writer = await write(folder, LOG, { warn: ({ cause }) => causes.push(cause) });
  expect(causes).toEqual([expect.stringContaining('ENOSPC')]);
  rmSync(join(folder, NEWER_FILE));
  writer.append(LOG);
  await writer.flushed();
  expect(readFileSync(join(folder, NEWER_FILE), 'utf8')).toBe(LOG);
});

test('a folder that cannot be made is reported once', async () => {
  const messages = [];
  await write(join(fileOf(''), 'state'), LOG, { warn: (_, message) => messages.push(message) });
  expect(messages).toEqual([expect.stringContaining('make it writable')]);
});

test('what waits for a slow disk is bounded', async () => {
  const folder = scratch();
  const causes = [];
  const writer = new LogWriter(folder, 1 << 20, { warn: ({ cause }) => causes.push(cause) });
  for (let count = 0; count < 5000; count++) writer.append('x\n');
  await writer.flushed();
  expect(statSync(join(folder, NEWER_FILE)).size).toBe(2 * 1001);
  expect(causes).toEqual(['the disk does not keep up']);
});

const windows = `\uFEFF${LOG.replaceAll('\n', '\r\n')}`;
const reversed = (line) => JSON.stringify(Object.fromEntries(Object.entries(JSON.parse(line)).reverse()));

test.each([
  ['a byte-order mark and CRLF', windows],
  ['UTF-16', Buffer.from(windows, 'utf16le')],
  ['UTF-16, high byte first', Buffer.from(windows, 'utf16le').swap16()],
  ['its keys in another order', linesOf(LOG).map(reversed).join('\n')],
  ['zeros at its start', `\n\0\0\0${LOG}`],
])('a log with %s reads the same', (_, content) => {
  expect(read(content)).toMatchObject({ records: read(LOG).records, sources: [{ damaged: 0 }] });
});

test('folders are searched, a record counts once, and other files are named', () => {
  const folder = scratch();
  mkdirSync(join(folder, 'monday'));
  const early = fileOf(linesOf(LOG).slice(0, 2).join(''), 'monday/field-log.jsonl', folder);
  fileOf(LOG, 'tuesday.jsonl', folder);
  fileOf('', 'unused.jsonl', folder);
  const other = fileOf('{"level":"info"}\n', 'other.jsonl', folder);
  const { runs, sources, skipped } = logsIn([folder, early]);
  expect(runs).toMatchObject([{ count: 4 }]);
  expect(sources.map(({ repeated }) => repeated)).toEqual([0, 2, 0]);
  expect(skipped).toEqual([other]);
});

test.each([
  ['[account]\nname = "talkburst"\n', /is not a field log.*state_dir/],
  [Buffer.from([0x89, 0x50, 0, 0xff]), /is not a field log/],
  ['', /no whole record/],
  [LOG.slice(0, 40), /no whole record.*damaged or edited lines: 1/],
  [`${LOG}{"talkburst":2,"new":true}\n`, /line 5, is in format 2, and this release reads format 1\. Make/],
])('what cannot be read is refused with its cause (%#)', (content, message) => {
  expect(() => read(content)).toThrow(message);
});

test('a missing path and an empty folder are told apart', () => {
  expect(() => logsIn([join(scratch(), 'gone')])).toThrow(/There is no .*gone\. Check the path/);
  expect(() => logsIn([scratch()])).toThrow(/no \.jsonl file under/);
});
