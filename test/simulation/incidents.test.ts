// Replay one with FIRST=17 RUNS=1. A failure prints what happened.
import { expect, onTestFailed, test } from 'vitest';
import { uriOf } from '../support/station.ts';
import { incident } from './incident.ts';

const FIRST = Number(process.env.FIRST ?? 1);
const RUNS = Number(process.env.RUNS ?? 90);
/** The longest that speech is kept for a grant, and then takes to send. */
const KEPT_MS = 8000 + 2500;

const isSpeech = ({ protocol, data }) =>
  protocol === 'udp' && data[0] === 0x80 && (data[1] & 0x7f) >= 96 && (data[1] < 200 || data[1] > 207);
const floorSubtype = ({ data }) =>
  data[1] === 204 && /^(MCPT|PoC1)$/.test(data.toString('latin1', 8, 12)) ? data[0] & 0x1f : undefined;
const isGrant = (packet, dialect) =>
  [1, dialect === 'mcptt' ? 17 : 1].includes(floorSubtype(packet)) ||
  /^SIP\/2.0 200.*(mc_granted|tb_granted=1)/s.test(packet.data.toString('latin1'));

/** Judged on the wire, and not by what the radio says of itself. */
function speechOutOfTurn({ net, dialect }, { addresses, presses }) {
  let granted = Number.NEGATIVE_INFINITY;
  return net.packets.flatMap((packet) => {
    if (addresses.includes(packet.to.address) && isGrant(packet, dialect)) granted = packet.at;
    if (!addresses.includes(packet.from.address) || !isSpeech(packet)) return [];
    const behind = presses.filter(({ from, until }) => from <= packet.at && packet.at <= until + KEPT_MS);
    return behind.length > 0 && packet.at - granted < 2 * KEPT_MS ? [] : [packet.at];
  });
}

/** The story, with the first line of each SIP message and the kind of each control packet in its place. */
function withWire({ story, net }) {
  const wire = net.packets.flatMap(({ at, from, to, data }) => {
    const text = data.toString('latin1');
    const sip = /^(SIP\/2.0 \d+|[A-Z]+(?= \S+ SIP\/2.0)).*?\r\nCSeq: ([^\r]*)/s.exec(text)?.slice(1);
    const control = data[1] === 204 && [text.slice(8, 12), data[0] & 0x1f];
    return (sip ?? control)
      ? `${Math.round(at)}     ${from.address} > ${to.address} ${(sip ?? control).join(' ')}`
      : [];
  });
  return [...story, ...wire].sort((a, b) => (Number.parseInt(a, 10) || 0) - (Number.parseInt(b, 10) || 0));
}

test.each(Array.from({ length: RUNS }, (_, at) => FIRST + at))('incident %i', async (seed) => {
  const scene = await incident(seed);
  const { radios, clock, dialect } = scene;
  onTestFailed(() => console.log(withWire(scene).join('\n')));
  await clock.run(150_000);

  for (const radio of radios) {
    const { name, account, raised, status } = radio;
    expect(speechOutOfTurn(scene, radio), name).toEqual([]);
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
  }

  for (const radio of radios) {
    await radio.call('settings.set', { answerMode: 'auto', scan: false });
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
});
