import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { scratch, start, startLab, startRadio, TOKEN } from '../support/processes.ts';
import { radioToml, uriOf } from '../support/station.ts';

async function doctor(proxy, changes = {}) {
  const file = join(scratch(), 'radio.toml');
  writeFileSync(
    file,
    radioToml('alice', proxy, {
      state_dir: 'state',
      audio: { capture: 'none', playback: 'none' },
      ...changes,
    }),
  );
  const run = start(['doctor', '--config', file]);
  return {
    status: await run.exited,
    failures: run
      .output()
      .split('\n')
      .filter((line) => line.startsWith('FAIL')),
    output: run.output(),
  };
}

const LAB = `limits.affiliations = 2
[any_user]
password = "secret"
token = "the-token"
${[1, 2, 3].map((n) => `[[group]]\nuri = "sip:fire${n}@example.org"`).join('\n')}`;
const admitted = { account: { access_token: 'the-token' } };
const channels = (names, scan = false) => names.map((name) => ({ name, group: uriOf(name), scan }));

test('a sound radio passes, with more channels than affiliations, and nothing stays on the server', async () => {
  const lab = await startLab(LAB);
  // A registration that was left would make the second run skip these checks.
  for (let run = 0; run < 2; run++)
    expect(
      await doctor(lab.uri, { ...admitted, channel: channels(['fire1', 'fire2', 'fire3']) }),
    ).toMatchObject({
      status: 0,
      output: expect.stringMatching(/ok +access token[\s\S]*ok +channel fire3[\s\S]*All is well/),
    });
});

test.each([
  [
    'a token that the server refuses',
    { account: { access_token: 'stale' } },
    /access token +The server refused/,
  ],
  [
    'a mistyped group',
    { ...admitted, channel: channels(['fire1', 'fier2', 'fire3']) },
    /channel fier2 .*spelling/,
  ],
  [
    'too many scanned channels',
    { ...admitted, channel: channels(['fire1', 'fire2', 'fire3'], true) },
    /affiliations .*3 affiliations at once/,
  ],
])('%s is a failure', async (_, changes, failure) => {
  expect(await doctor((await startLab(LAB)).uri, changes)).toMatchObject({
    status: 1,
    failures: [expect.stringMatching(failure)],
  });
});

test('a radio that runs as the same user is not disturbed, and what that leaves unchecked is named', async () => {
  const lab = await startLab();
  const alice = await startRadio('alice', lab.uri);
  const bob = await startRadio('bob', lab.uri);
  for (const radio of [alice, bob]) await radio.reaches({ service: 'ready' });
  const control = { listen: new URL(alice.url).host, token: TOKEN };
  const [elsewhere, here] = [await doctor(lab.uri), await doctor(lab.uri, { control })];
  expect(elsewhere).toMatchObject({
    status: 0,
    output: expect.stringContaining('not checked: authorisation, channels.'),
  });
  expect(here).toMatchObject({
    status: 0,
    output: expect.stringMatching(/ok +running radio[\s\S]*skip +volume/),
  });
  expect(elsewhere.output + here.output).not.toContain('All is well');
  await bob.call('ptt.press');
  await alice.reaches({ floor: 'listening' });
});

test('in PoC the groups are said to be unchecked', async () => {
  const { status, output } = await doctor((await startLab()).uri, { account: { dialect: 'poc2' } });
  expect([status, output]).toEqual([
    0,
    expect.stringMatching(/ok +authorisation[\s\S]*not checked: channels\./),
  ]);
});

test('every fault is named with its fix, in one run', async () => {
  const { status, failures } = await doctor((await startLab()).uri, {
    account: { password: 'wrong' },
    audio: { capture: 'file:absent.wav', playback: 'plughw:CARD=NoSuchCard', mixer: 'PCM' },
    button: [
      { chip: 'no-such-chip', line: 'PTT' },
      { action: 'answer', device: 'No such keys', key: 'key_f1' },
    ],
    output: [{ shows: 'transmit', led: 'no-such-led' }],
  });
  expect(status).toBe(1);
  expect(failures).toEqual(
    [
      /microphone .*absent\.wav/,
      /speaker .*NoSuchCard/,
      /volume .*NoSuchCard/,
      /ptt button .*no-such-chip/,
      /answer button .*No such keys/,
      /transmit output .*no-such-led/,
      /credentials .*account\.password/,
    ].map((pattern) => expect.stringMatching(pattern)),
  );
});

test('a server that is silent, or refuses the connection, is told apart from a wrong password', async () => {
  const silent = createSocket('udp4');
  await once(silent.bind(0, '127.0.0.1'), 'listening');
  onTestFinished(() => silent.close());
  const results = await Promise.all(
    ['udp', 'tcp'].map((transport) =>
      doctor(`sip:127.0.0.1:${silent.address().port};transport=${transport}`),
    ),
  );
  for (const result of results)
    expect(result).toMatchObject({
      status: 1,
      failures: [expect.stringMatching(/reachability +Nothing answers/)],
    });
});
