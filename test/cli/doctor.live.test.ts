import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { scratch, start, startLab, startRadio } from '../support/processes.ts';
import { radioToml } from '../support/station.ts';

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

test('a sound radio passes, and one that is running is not disturbed', async () => {
  const lab = await startLab();
  const alice = await startRadio('alice', lab.uri);
  const bob = await startRadio('bob', lab.uri);
  for (const radio of [alice, bob]) await radio.reaches({ service: 'ready' });
  expect(await doctor(lab.uri)).toMatchObject({
    status: 0,
    output: expect.stringMatching(/ok +credentials[\s\S]*All is well/),
  });
  await bob.call('ptt.press');
  await alice.reaches({ floor: 'listening' });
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
