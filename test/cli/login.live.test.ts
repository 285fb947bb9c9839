import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'smol-toml';
import { expect, onTestFinished, test } from 'vitest';
import { systemClock } from '../../src/common/clock.ts';
import { systemNetwork } from '../../src/common/system-network.ts';
import { HttpsClient } from '../../src/operator/http/https-client.ts';
import { fillLoginForms } from '../../src/operator/identity/login-forms.ts';
import { control, eventually, scratch, start, TOKEN, talkburst } from '../support/processes.ts';

const PASSWORD = 'correct-horse-4410';

test('a person signs in before the radio starts, another takes over while it runs, and then signs out', async () => {
  const folder = scratch();
  const [labFile, file] = ['lab.toml', 'radio.toml'].map((name) => join(folder, name));
  writeFileSync(
    labFile,
    stringify({ operator: { listen: '127.0.0.1:0' }, any_user: { sign_in_password: PASSWORD } }),
  );
  const lab = start(['lab', '-c', labFile, '--listen', '127.0.0.1:0', '--json'], {
    env: { ...process.env, XDG_STATE_HOME: folder },
  });
  const { uri, operator } = JSON.parse(await lab.printed(/^(\{"uri".*)\n/m));
  const tables = {
    state_dir: 'state',
    account: { proxy: uri },
    operator: { initial_configuration: operator.initial_configuration, client_id: 'radio' },
    tls: { ca: operator.ca },
    audio: { capture: 'none', playback: 'none' },
    control: { listen: '127.0.0.1:0' },
  };
  writeFileSync(file, stringify(tables));

  const login = start(['login', '-c', file], { stdio: 'pipe' });
  const opened = new URL(await login.printed(/(https:\S+)\n/));
  const browser = new HttpsClient({ clock: systemClock, network: systemNetwork }, () => ({
    ca: readFileSync(operator.ca, 'utf8'),
  }));
  onTestFinished(() => browser.close());
  const site = { start: opened, end: new URL('http://127.0.0.1/cb'), origins: [opened.origin] };
  const ended = await fillLoginForms(
    browser,
    systemClock,
    site,
    { username: 'alice', password: PASSWORD },
    async () => {},
  );
  login.child.stdin.write(`${ended}\n`);
  expect(await login.exited, login.output()).toBe(0);
  expect(login.output()).toContain('Signed in as sip:alice@example.org.');
  const stored = join(folder, 'state/sign-in.json');
  expect(statSync(stored).mode & 0o077).toBe(0);
  const { accessToken, refreshToken } = JSON.parse(readFileSync(stored, 'utf8')).session;

  writeFileSync(file, stringify({ ...tables, control: { ...tables.control, token: TOKEN } }));
  const radio = start(['run', '-c', file]);
  const url = await radio.printed(/"url":"(ws:[^"]+)"/);
  const api = await control(url);
  const isReadyAs = (name) =>
    eventually(async () =>
      expect(await api.call('status')).toMatchObject({
        service: 'ready',
        user: { uri: `sip:${name}@example.org` },
      }),
    );
  const command = (args, input = '') =>
    talkburst(['login', '--url', url, '--token', TOKEN, ...args], { input });
  await isReadyAs('alice');
  expect(command(['--username', 'bob'], 'guess\n')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('refused'),
  });
  expect(command(['--username', 'bob', '--json'], `${PASSWORD}\n`).stdout).toBe(
    '{"user":"sip:bob@example.org"}\n',
  );
  await isReadyAs('bob');
  const capture = Buffer.from((await api.call('trace.pcap')).base64, 'base64').toString('latin1');
  expect([capture.includes('sip:bob@'), capture.includes('alice')]).toEqual([true, false]);
  expect(command(['--out']).stdout).toBe('Signed out.\n');
  expect(readFileSync(stored, 'utf8')).not.toContain('Token');
  for (const secret of [PASSWORD, accessToken, refreshToken]) expect(radio.output()).not.toContain(secret);
});
