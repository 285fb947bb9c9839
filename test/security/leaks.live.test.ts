import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { control, eventually, scratch, start, startLab, startRadio, TOKEN } from '../support/processes.ts';
import { radioToml } from '../support/station.ts';

const PASSWORD = 'correct-horse-9071';
const ACCESS_TOKEN = 'eyJhbGciOi.access-5518';
const SECRETS = [PASSWORD, ACCESS_TOKEN, TOKEN];
const DEBUG = { log: { level: 'debug' } };

async function printedBy(...args) {
  const command = start(args);
  await command.exited;
  return command.output();
}

function expectNoSecret(texts) {
  const spellings = SECRETS.flatMap((secret) => [secret, Buffer.from(secret).toString('base64url')]);
  for (const [where, text] of Object.entries(texts)) {
    expect(text, where).not.toBe('');
    expect(
      spellings.filter((secret) => text.includes(secret)),
      where,
    ).toEqual([]);
    // With one of these, the password can be guessed at leisure; with the other, speech can be heard.
    expect(text, where).not.toMatch(/response=\\?"[\da-f]{32}|inline(:|%3A)(?!X{8})[\w+/]{8}/);
  }
}

test('no secret reaches a log, the status, a capture, a stored file or a report', async () => {
  const lab = await startLab(
    `log.level = "debug"\n[any_user]\npassword = "${PASSWORD}"\ntoken = "${ACCESS_TOKEN}"`,
  );
  const folder = scratch();
  writeFileSync(join(folder, 'access'), ACCESS_TOKEN);
  const account = { password: PASSWORD, access_token_file: join(folder, 'access') };
  const alice = await startRadio('alice', lab.uri, { ...DEBUG, account }, { folder });
  const bob = await startRadio('bob', lab.uri, { ...DEBUG, account });
  const refused = await startRadio('carol', lab.uri, { ...DEBUG, account: { password: `${PASSWORD}!` } });
  for (const radio of [alice, bob]) await radio.reaches({ service: 'ready' });
  await alice.call('ptt.press');
  await bob.reaches({ floor: 'listening' });
  await alice.call('ptt.release');
  await expect(control(alice.url, `${TOKEN}!`)).rejects.toThrow('401');
  await refused.printed(/credentials/);

  for (const method of ['status', 'statistics', 'machines']) await alice.call(method);
  const capture = Buffer.from((await alice.call('trace.pcap')).base64, 'base64').toString('latin1');
  expect(capture).toMatch(/Authorization: Digest.*mcptt-access-token/s);
  const { packets } = await alice.call('trace.list');
  await Promise.all(packets.map(({ id }) => alice.call('trace.read', { id })));
  const state = join(folder, 'state');
  const [checked, examined, report] = await Promise.all([
    printedBy('config', 'check', alice.file),
    printedBy('doctor', '--config', refused.file),
    printedBy('report', state, '--format', 'json'),
  ]);
  expect(checked).toContain('"password": "********"');
  expectNoSecret({
    ...{ capture, checked, examined, report },
    logs: [alice, bob, refused, lab].map((each) => each.output()).join(),
    api: JSON.stringify([alice.messages, refused.messages]),
    stored: readdirSync(state)
      .map((name) => readFileSync(join(state, name), 'utf8'))
      .join(),
  });
});

test('a mistake beside a secret is named without it', async () => {
  const folder = scratch();
  const sound = radioToml('alice', 'sip:127.0.0.1:9', {
    account: { password: PASSWORD },
    control: { token: TOKEN },
  });
  writeFileSync(join(folder, 'two-lines'), `${PASSWORD}\n${PASSWORD}`);
  const mistakes = [
    [`"${PASSWORD}"`, `"${PASSWORD}`],
    [`"${PASSWORD}"`, `["${PASSWORD}"]`],
    [`"${TOKEN}"`, `"${TOKEN} "`],
    [`password = "${PASSWORD}"`, 'password_file = "two-lines"'],
    ['sip:alice@', `sip:alice:${PASSWORD}@`],
  ];
  const printed = await Promise.all(
    mistakes.map(([right, wrong], index) => {
      writeFileSync(join(folder, `${index}.toml`), sound.replace(right, wrong));
      return printedBy('config', 'check', join(folder, `${index}.toml`));
    }),
  );
  expect(printed).toEqual(mistakes.map(() => expect.stringMatching(/line \d+|one line/)));
  expectNoSecret({ ...printed });
});

test("a talker's address and a radio's label stay text in the log, the field log and every report", async () => {
  const hostile = '=1+1\r\n{"level":"error"}\x1b[2J<script>';
  const lab = await startLab();
  const channel = [{ name: hostile, group: "sip:a';=1+1&amp;@example.org" }];
  const changes = { channel, account: { dialect: 'poc2', name: hostile }, field_log: { label: hostile } };
  const [alice, bob] = await Promise.all(['alice', 'bob'].map((name) => startRadio(name, lab.uri, changes)));
  for (const radio of [alice, bob]) await radio.reaches({ service: 'ready' });
  await alice.call('ptt.press');
  await bob.reaches({ floor: 'listening', talker: { name: expect.stringContaining('<script>') } });
  await alice.call('ptt.release');
  const fieldLog = join(bob.folder, 'state/field-log.jsonl');
  await eventually(() => expect(readFileSync(fieldLog, 'utf8')).toContain('"heard"'));

  const records = (text) =>
    text
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
  expect(records(bob.output()).filter(({ level, time }) => level === 'error' || !time)).toEqual([]);
  expect(bob.output()).not.toContain('\x1b');
  expect(new Set(records(readFileSync(fieldLog, 'utf8')).map(({ radio }) => radio))).toEqual(
    new Set([hostile]),
  );
  const [page, table] = await Promise.all(
    ['html', 'csv'].map((format) => printedBy('report', fieldLog, '--format', format)),
  );
  expect(page).toContain('&#60;script&#62;');
  expect(page).not.toContain('<script>');
  expect(table).toContain(`"'=1+1`);
  expect(table).not.toMatch(/(^|[,;]"?)=|^\{/m);
});
