import { expect, test } from 'vitest';
import { freePorts } from '../interop/processes.ts';
import { authority } from '../support/certificates.ts';
import { operatedConfig, PASSWORD, runOperated, startOperatorLab } from '../support/operated-radio.ts';
import { start, TOKEN } from '../support/processes.ts';
import { FIRE_1, uriOf } from '../support/station.ts';

async function doctor({ file }) {
  const run = start(['doctor', '--config', file, '--json']);
  await run.exited;
  expect(run.output()).not.toMatch(new RegExp(`${PASSWORD}|lab-(access|refresh|code)-`));
  return JSON.parse(/^\{.*^\}/ms.exec(run.output())[0]);
}

const subjects = (checks) => checks.map(({ subject }) => subject).join(', ');
const count = (lab, message) => lab.output().split(`"${message}"`).length - 1;

test('it walks from the web side to the affiliations, and stops at the first link that is broken', async () => {
  const user = (name, more) => ({ uri: uriOf(name), sign_in_password: PASSWORD, ...more });
  const lab = await startOperatorLab({
    user: [user('alice'), user('bob', { disabled: true }), user('carol')],
    group: [{ uri: FIRE_1, name: 'Attack', members: [uriOf('alice'), uriOf('bob')] }],
  });
  const sound = await doctor(operatedConfig(lab));
  expect(sound).toMatchObject({ ok: true, firstFailure: null, unchecked: [] });
  expect(subjects(sound.checks)).toMatch(
    /TLS, initial configuration, sign-in, user profile, UE configuration, service configuration, group fire1, .*registration, access token, channel Attack$/,
  );
  const broken = [
    [{ tls: { ca: authority('Another').ca } }, 'TLS', /tls\.ca/],
    [
      { operator: { initial_configuration: `${lab.initial}x` } },
      'initial configuration',
      /operator\.initial_configuration/,
    ],
    [{ operator: { client_id: 'other' } }, 'sign-in', /client_id/],
    [{ operator: { scopes: ['3gpp:mc:ptt_service'] } }, 'user profile', /operator\.scopes/],
    [{ operator: { username: 'bob' } }, 'identity', /disabled/],
    [{ operator: { username: 'carol' } }, 'channels', /lists no group/],
  ];
  const found = await Promise.all(broken.map(([changes]) => doctor(operatedConfig(lab, changes))));
  expect(found.map(({ firstFailure }) => firstFailure)).toMatchObject(
    broken.map(([, subject, fix]) => ({ subject, message: expect.stringMatching(fix) })),
  );
});

test('a wrong password is sent once, however often the doctor runs', async () => {
  const lab = await startOperatorLab();
  const config = operatedConfig(lab, { operator: { password: 'mistyped' } });
  expect((await doctor(config)).firstFailure).toMatchObject({
    subject: 'sign-in',
    message: expect.stringMatching(/refused/),
  });
  expect((await doctor(config)).firstFailure.message).toMatch(/has not sent the password now/);
  expect(await doctor(operatedConfig(lab, {}, config.folder))).toMatchObject({ ok: true });
  expect(count(lab, 'wrong password')).toBe(1);
});

test("it uses a radio's access token, and neither signs in nor renews in its place", async () => {
  const lab = await startOperatorLab();
  const config = operatedConfig(lab, { control: { listen: `127.0.0.1:${freePorts(1)}`, token: TOKEN } });
  const radio = await runOperated(config);
  await radio.reaches({ service: 'ready', operator: { documents: 'current' } });
  const stored = config.stored()['sign-in.json'];
  const beside = await doctor(config);
  expect(beside.ok).toBe(true);
  expect(subjects(beside.checks)).toMatch(/running radio.*sign-in, user profile/);
  await radio.reaches({ service: 'ready' });
  radio.child.kill();
  await radio.exited;
  const after = await doctor(config);
  expect(after.ok).toBe(true);
  expect(subjects(after.checks)).toMatch(/channel Fire 2/);
  expect(subjects(after.unchecked)).toBe('password');
  expect(config.stored()['sign-in.json']).toBe(stored);
  expect(count(lab, 'signed in')).toBe(1);
});
