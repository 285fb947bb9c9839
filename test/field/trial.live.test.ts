import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { eventually, scratch, startLab, startRadio, TOKEN, talkburst } from '../support/processes.ts';
import { uriOf } from '../support/station.ts';
import { fileOf, logOf, presses } from './records.ts';

const logIn = ({ folder }) => join(folder, 'state/field-log.jsonl');
const logs = (radio, pattern) =>
  eventually(() => expect(readFileSync(logIn(radio), 'utf8')).toMatch(pattern));

test("real radios' logs become a report, though one lost its power in an outage", async () => {
  const lab = await startLab();
  const proxy = `${lab.uri};transport=tcp`;
  const alice = await startRadio('alice', proxy, { field_log: { label: 'Engine 7' } });
  const bob = await startRadio('bob', proxy);
  const carol = await startRadio('carol', proxy, { field_log: { enabled: false } });
  for (const radio of [alice, bob, carol]) await radio.reaches({ service: 'ready' });

  for (const [talker, listener] of [
    [alice, bob],
    [bob, alice],
  ]) {
    const held = talkburst(['ctl', '--url', talker.url, '--token', TOKEN, 'ptt.press', '--hold', '1']);
    expect(held.status, held.stderr).toBe(0);
    await logs(listener, /"played"/);
    await talker.reaches({ floor: 'idle' });
  }
  alice.child.kill('SIGTERM');
  expect(await alice.exited).toBe(0);
  lab.child.kill('SIGKILL');
  await logs(bob, /"outage"/);
  bob.child.kill('SIGKILL');
  await bob.exited;

  const made = talkburst(['report', alice.folder, bob.folder, logIn(bob), '--format', 'json']);
  expect(made.stderr).toBe('');
  const report = JSON.parse(made.stdout);
  expect(report.runs).toMatchObject([
    { radio: 'Engine 7', stopped: true, dialect: 'mcptt' },
    { radio: uriOf('bob'), stopped: false },
  ]);
  expect(report.presses).toMatchObject([
    { outcome: 'sent', beganCall: true, accessMs: (await alice.notified('floor.granted')).accessMs },
    { outcome: 'sent', beganCall: false, accessMs: (await bob.notified('floor.granted')).accessMs },
  ]);
  expect(report.heard[0]).toMatchObject({ radio: 'Engine 7', talker: uriOf('bob'), lost: 0 });
  expect(report.outages).toMatchObject([{ radio: uriOf('bob'), outcome: 'open' }]);
  expect(readFileSync(logIn(alice), 'utf8')).not.toMatch(new RegExp(`secret|${TOKEN}`));
  expect(existsSync(logIn(carol))).toBe(false);

  const out = join(scratch(), 'trial.html');
  expect(talkburst(['report', alice.folder, bob.folder, '--out', out]).stdout).toContain('too few presses');
  expect(readFileSync(out, 'utf8')).toMatch(/<figcaption>Engine 7<.*<svg/s);
});

test('the ending of --out picks the format, and a long report survives a pipe', () => {
  const log = fileOf(logOf(presses(3000, { accessMs: 50 })));
  const out = join(scratch(), 'trial.CSV');
  expect(talkburst(['report', log, '--out', out]).stdout).toContain('met (3000 of 3000 under 300 ms)');
  expect(readFileSync(out, 'utf8').split('\r\n')).toHaveLength(3003);
  expect(talkburst(['report', log, '--format', 'csv']).stdout).toBe(readFileSync(out, 'utf8'));
});

test('a report never overwrites a log, and says where it cannot be written', () => {
  const text = logOf([]);
  const log = fileOf(text, 'engine.txt');
  const refused = (message) => ({ status: 2, stderr: expect.stringMatching(message) });
  expect(talkburst(['report', log, '--out', log])).toMatchObject(refused(/would overwrite/));
  expect(talkburst(['report', log, '--out', fileOf(text)])).toMatchObject(refused(/would overwrite/));
  expect(talkburst(['report', log, '--out', join(scratch(), 'a/b')])).toMatchObject(
    refused(/cannot be written/),
  );
  expect(readFileSync(log, 'utf8')).toBe(text);
});
