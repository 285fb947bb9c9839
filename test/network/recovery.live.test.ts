import { afterAll, beforeAll, describe, test, vi } from 'vitest';
import { capture } from './capture.ts';

import { Authority } from './certificates.ts';
import { hail, Rig, ring } from './incident.ts';
import { PUBLIC } from './network.ts';
import { unavailable } from './sandbox.ts';
import { SCENARIOS } from './scenarios.ts';
import { until } from './until.ts';

vi.setConfig({ maxConcurrency: 10 });

let rig: Rig;
beforeAll(async () => {
  if (!unavailable) rig = await Rig.open({ natSeconds: 5, keepAliveSeconds: 2 });
});
afterAll(() => rig?.network.close());

async function incidentFor({ skip, onTestFailed, onTestFinished }, secure, ownSite) {
  skip(Boolean(unavailable), unavailable);
  const incident = await rig.incident(secure, ownSite);
  onTestFailed(() => console.error(incident.story));
  onTestFinished(() => incident.close());
  return incident;
}

const backOnChannel = ({ group }) => ({
  status: { service: 'ready', channel: group, call: { state: 'active', type: 'prearranged' } },
  presses: 1,
  faults: [],
});

const TRANSPORTS = [
  { over: 'over UDP', secure: false },
  { over: 'over TLS with SRTP required', secure: true },
];

describe.concurrent('the radio is back in the call by itself', () => {
  for (const { name, play, ownSite, endsCall } of SCENARIOS) {
    test.for(TRANSPORTS)(`$over, after ${name}`, async ({ secure }, context) => {
      const incident = await incidentFor(context, secure, ownSite);
      context.expect(await play(incident)).toMatchObject({ ...backOnChannel(incident), sameCall: !endsCall });
    });
  }
});

describe.concurrent.each(TRANSPORTS)('$over', ({ secure }) => {
  test('calls get in and out after an idle spell, but not with keep-alives off', async (context) => {
    const { expect } = context;
    const incident = await incidentFor(context, secure);
    await incident.prepare();
    const { dispatcher, chief } = incident;
    const behindNat = async (role, account = {}) => {
      const { wifi } = await rig.network.handset();
      await wifi.configure();
      const radio = await incident.start(wifi, role, { account });
      await radio.inService();
      return { wifi, radio };
    };
    const [{ radio: callee }, { radio: caller }] = await Promise.all([
      behindNat('callee'),
      behindNat('caller'),
    ]);
    // It starts last, so when the NAT has forgotten it, the others have been idle for longer still.
    const { wifi, radio: mute } = await behindNat('mute', { keep_alive_seconds: 0 });
    await until('the NAT to forget', async () => (await wifi.mappings()).length === 0, 1000);

    expect(await ring(chief, callee)).toBe(1);
    await callee.call('call.decline');
    await chief.reaches('declined', ({ call }) => call === null);
    const [muteHeard, dispatcherHeard] = [mute.listen(), dispatcher.listen()];
    expect(await hail(caller, callee)).toMatchObject({ presses: 1 });
    await until('the dispatcher to hear', dispatcherHeard);
    expect(await hail(dispatcher, caller)).toMatchObject({ presses: 1 });

    expect([muteHeard(), mute.told('call.started')]).toEqual([false, []]);
    // The mappings were kept, and not lost and fixed.
    for (const { name } of [callee, caller]) expect(incident.site.flows(name)).toBe(1);
  });
});

describe.concurrent('on the wire', () => {
  test('no Via, Contact or c= names the old address after a move', async (context) => {
    const { expect } = context;
    const incident = await incidentFor(context, false);
    await incident.begin();
    const { wifi, cell, site, radio } = incident;
    const stop = await capture(wifi.host);
    await wifi.deconfigure();
    await cell.configure();
    await incident.outcome();

    const frames = await stop('sip.Status-Code == 180');
    const fields = 'sip.CSeq.method sip.Via sip.Contact sdp.connection_info';
    const sent = await frames(`sip && ip.src == ${cell.address}`, fields);
    expect(sent.map(([method]) => method)).toEqual(expect.arrayContaining(['REGISTER', 'PUBLISH', 'INVITE']));
    expect(sent.filter((row) => row.join(' ').includes(wifi.address))).toEqual([]);
    for (const column of [1, 2, 3]) expect(sent.map((row) => row[column]).join(' ')).toContain(cell.address);
    expect(site.kamailio.output).toContain(`registered ${radio.name} at ${PUBLIC.cell}`);
  });
});

describe.concurrent('TLS', () => {
  /** What the radio sends to the site, as tshark reads it. */
  async function watched(context, tls) {
    const incident = await incidentFor(context, true);
    ({ wifi: incident.wifi } = await rig.network.handset());
    await incident.wifi.configure();
    const stop = await capture(incident.wifi.host);
    await incident.switchOn({ tls: tls() });
    return { incident, stop };
  }

  const stranger = () => new Authority(rig.network.sandbox.folder, 'Stranger');

  test.for([
    ['a certificate for another name', () => ({ server_name: 'other.example.org' }), /certificate/],
    ['a certificate from another authority', () => ({ ca: stranger().certificate }), /certificate/],
    ["a server that does not trust the radio's certificate", () => stranger().issue('radio'), /./],
  ])('with %s, there is no service and no plain text', async ([, tls, told], context) => {
    const { expect } = context;
    const { incident, stop } = await watched(context, tls);
    const { radio, site, wifi } = incident;
    await radio.reaches('refused', ({ problem }) => problem);
    expect(radio.status).toMatchObject({
      service: expect.not.stringMatching('ready'),
      problem: { message: expect.stringMatching(told) },
    });
    expect(site.registrations(radio.name)).toBe(0);

    const frames = await stop('tls.handshake.type == 1');
    const sent = await frames(`ip.src == ${wifi.address}`, 'ip.proto tcp.dstport');
    expect(new Set(sent.map(String))).toEqual(new Set(['6,5061']));
    expect(await frames('sip || frame contains "sip:"', 'frame.number')).toEqual([]);
  });
});
