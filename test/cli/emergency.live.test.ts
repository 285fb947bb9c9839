// Emergency, location and stored state, with the built command, real sockets and Debian's gpsd.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { startGpsd } from '../support/gpsd.ts';
import { eventually, startLab, startRadio } from '../support/processes.ts';
import { FIRE_2, uriOf } from '../support/station.ts';

const IN_SERVICE = { service: 'ready', preEstablished: true };
const RAISED = { emergency: true, distress: { alert: 'received', call: 'granted' } };

test("gpsd's position reaches the server when asked for, and the group with an alert", async () => {
  const [gpsd, lab] = await Promise.all([startGpsd(-33.8688, 151.2093), startLab()]);
  const alice = await startRadio('alice', lab.uri, { location: { gpsd: gpsd.address } });
  const bob = await startRadio('bob', lab.uri);
  for (const radio of [alice, bob]) await radio.reaches(IN_SERVICE);

  await eventually(() => {
    lab.child.kill('SIGUSR2');
    expect(lab.output()).toMatch(
      /"user":"sip:alice@example.org","latitude":-33\.868\d*,"longitude":151\.209/,
    );
  });

  await alice.call('emergency.start');
  await alice.reaches(RAISED);
  const location = { latitude: expect.closeTo(-33.8688, 3), longitude: expect.closeTo(151.2093, 3) };
  await bob.reaches({
    alerts: [{ from: { uri: uriOf('alice') }, location }],
    call: { priority: 'emergency' },
  });
  await alice.call('emergency.cancel');
  await bob.reaches({ alerts: [], call: { priority: 'normal' } });
});

test('the channel, the settings and an emergency that never got out survive a power cut', async () => {
  const gone = await startLab();
  gone.child.kill('SIGKILL');
  await gone.exited;
  const before = await startRadio('alice', gone.uri);
  await before.call('channel.select', { name: 'Fire 2' });
  await before.call('settings.set', { volume: 35, answerMode: 'manual' });
  await before.call('emergency.start');
  await before.reaches({ emergency: true, distress: { alert: 'pending' } });
  before.child.kill('SIGKILL');
  await before.exited;

  const lab = await startLab();
  const bob = await startRadio('bob', lab.uri, { channel: [{ name: 'Fire 2', group: FIRE_2 }] });
  await bob.reaches(IN_SERVICE);
  const alice = await startRadio('alice', lab.uri, {}, { folder: before.folder });
  await alice.reaches({ ...RAISED, channel: 'Fire 2', settings: { volume: 35, answerMode: 'manual' } });
  await bob.reaches({ alerts: [{ from: { uri: uriOf('alice') }, group: FIRE_2 }] });

  await alice.call('emergency.cancel');
  await eventually(() =>
    expect(JSON.parse(readFileSync(join(alice.folder, 'state/state.json'), 'utf8'))).not.toHaveProperty(
      'distress',
    ),
  );
});
