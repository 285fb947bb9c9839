// FIRST=17 RUNS=1 replays one, and prints what happened if it fails.
import { expect, onTestFailed, test } from 'vitest';
import { uriOf } from '../support/station.ts';
import { incident } from './incident.ts';
import { speechOutOfTurn, withWire } from './wire.ts';

const FIRST = Number(process.env.FIRST ?? 1);
const RUNS = Number(process.env.RUNS ?? 200);

test.each(Array.from({ length: RUNS }, (_, at) => FIRST + at))('incident %i', async (seed) => {
  const scene = await incident(seed);
  const { radios, clock, dialect, net } = scene;
  onTestFailed(() =>
    console.log(RUNS === 1 ? withWire(scene).join('\n') : `Replay it with FIRST=${seed} RUNS=1.`),
  );
  // Or an emergency that nobody answers would ring for ever, as it should.
  for (const radio of radios) await radio.call('settings.set', { answerMode: 'auto' });
  await clock.run(140_000);
  const failures = new Map(radios.map((radio) => [radio, radio.told('call.failed').length]));
  await clock.run(10_000);

  for (const radio of radios) {
    const {
      name,
      changes,
      user: { raised },
      status,
    } = radio;
    const { account } = changes;
    expect(speechOutOfTurn(net, radio), name).toEqual([]);
    expect([radio.microphone.capturing, radio.speaker.playing, radio.told('fault')], name).toEqual([
      false,
      false,
      [],
    ]);
    expect(status, name).toMatchObject({
      service: 'ready',
      preEstablished: account.pre_established,
      floor: 'idle',
      call: null,
      waiting: null,
      monitoring: [],
      distress: raised ? { alert: dialect === 'mcptt' ? 'received' : null, cancelling: false } : null,
    });
    // Its group may have nobody else in it, so the call need not have got through.
    if (raised && radio.told('call.failed').length === failures.get(radio))
      expect(status.distress.call, `${name} has stopped asking for the emergency call`).toBe('granted');
    const sessions = Number(account.pre_established);
    expect(
      { ...radio.radio.client.machines, ports: net.portsAt(radio.addresses.at(-1)) },
      name,
    ).toMatchObject({
      press: 'idle',
      calls: [],
      // MCPTT also watches its affiliations.
      dialogs: sessions + Number(dialect === 'mcptt'),
      ports: 3 * sessions + Number(!account.proxy.endsWith('tls')),
    });
  }

  for (const radio of radios) {
    await radio.call('settings.set', { scan: false });
    await radio.call('channel.select', { name: 'Fire 1' });
    await radio.call('emergency.cancel');
  }
  await clock.run(45_000);
  const [talker, ...listeners] = [...radios.slice(seed % 4), ...radios.slice(0, seed % 4)];
  talker.press();
  await clock.run(600);
  expect(listeners.map(({ status }) => [status.floor, status.talker?.uri])).toEqual(
    listeners.map(() => ['listening', uriOf(talker.name)]),
  );
  talker.release();

  // The acts seldom get an alert refused. A server that has just forgotten the radio does refuse it.
  if (dialect === 'mcptt' && seed % 9 === 0) {
    await scene.restartLab();
    await talker.call('emergency.start');
    await clock.until(() => talker.status.distress?.alert === 'received');
  }
});
