// Once the faults have ended, every radio comes back to service and to rest, and has never spoken out of turn.
import { expect } from 'vitest';
import { speechOutOfTurn } from '../wire.ts';

/** A full disk is a fault that the radio must report. */
const unforced = ({ part }) => part !== 'storage';

export const callFailures = ({ radios }) =>
  new Map(radios.map((radio) => [radio, radio.told('call.failed').length]));

/** @param failures as `callFailures` gave them a while ago */
export function expectAtRest({ radios, dialect, world: { net } }, failures) {
  for (const radio of radios) {
    const {
      name,
      changes,
      user: { raised },
      status,
    } = radio;
    const { account } = changes;
    expect(speechOutOfTurn(net, radio), name).toEqual([]);
    expect(
      [radio.microphone.capturing, radio.speaker.playing, radio.told('fault').filter(unforced)],
      name,
    ).toEqual([false, false, []]);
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
      expect(status.distress, `${name} has stopped asking for the emergency call`).toHaveProperty(
        'awaitsPress',
      );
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
}
