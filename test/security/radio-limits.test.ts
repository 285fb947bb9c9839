import { expect, test } from 'vitest';
import { parseRadioConfig } from '../../src/config/radio-config.ts';
import { readCrypto } from '../../src/dialect/sdp/crypto-attribute.ts';
import { splitParameters } from '../../src/dialect/sdp/description.ts';
import { readSdp } from '../../src/dialect/sdp/text.ts';
import { BOB, bench, CALL, DIALECTS } from '../conformance/bench.ts';
import { body, multipart } from '../conformance/bodies.ts';
import { Dialog, RADIO, SERVER } from '../conformance/server.ts';
import { mcptt, sdp } from '../dialect/builders.ts';
import { bench as agentBench, SDP } from '../sip/support.ts';
import { radioToml } from '../support/station.ts';

test('a radio takes a hundred requests at once, and refuses the rest', async () => {
  const b = await bench('mcptt');
  await b.clock.run(2000);
  const options = () => new Dialog(b.server, { contact: `<${CALL}>` }).request('OPTIONS');
  await Promise.all(Array.from({ length: 150 }, options));
  expect(b.server.all('503')).toHaveLength(50);
});

test('even emergency calls are bounded, by the dialogs that a radio keeps', async () => {
  const b = await bench('mcptt');
  const statuses = [];
  for (let group = 0; group < 70; group++) {
    const info = body(
      'application/vnd.3gpp.mcptt-info+xml',
      `<mcpttinfo><mcptt-calling-group-id>sip:g${group}@x</mcptt-calling-group-id><emergency-ind>true</emergency-ind></mcpttinfo>`,
    );
    const { invite } = await b.invite([], { content: multipart(b.sdp({ port: 7000 }), info) });
    statuses.push(invite.final.kind);
  }
  expect(statuses).toEqual([...Array(63).fill('200'), ...Array(7).fill('503')]);
});

test("a radio keeps sixteen connections from its server's address", async () => {
  const b = await bench('mcptt');
  const { network } = b.net.host(SERVER.address);
  const connecting = Promise.all(Array.from({ length: 40 }, () => network.connect(RADIO)));
  const before = b.net.openSockets;
  await b.clock.run(100);
  expect(b.net.openSockets - before).toBe(2 * 16);
  for (const connection of await connecting) connection.close();
});

test('answers from forks past the eighth are ignored', async () => {
  const { peer, call } = await agentBench();
  const { invite } = await call();
  for (let fork = 0; fork < 20; fork++) await peer.reply(invite, 200, [SDP], 'v=0\r\n', `fork${fork}`);
  expect(peer.all('ACK')).toHaveLength(8);
});

test('a payload type that an m-line repeats is read once', () => {
  const offer = sdp(`m=audio 4000 RTP/AVP${' 97'.repeat(1300)}`, 'a=rtpmap:97 AMR/8000');
  expect(readSdp(offer, mcptt().sdp).lines[0].formats).toHaveLength(1);
});

test('parameters are found behind a million spaces, which a quadratic search would never pass', () => {
  expect(splitParameters(`a${' '.repeat(1e6)}b = 1`, /\s+/).get('b')).toBe('1');
});

test.each(DIALECTS.flatMap((dialect) => ['group', 'caller'].map((key) => [dialect, key])))(
  '%s: an emergency in a call whose %s is no URI goes to the channel',
  async (dialect, key) => {
    const b = await bench(dialect);
    const type = key === 'group' ? 'prearranged' : 'private';
    await b.connect({ identity: CALL, type, caller: BOB, [key]: 'Fire 9' });
    expect(b.status.call.state).toBe('active');
    await b.do('emergency.start');
    expect(b.status.distress.request.targets).toEqual(['sip:fire1@example.org']);
    await b.session.control(b.packets.disconnect(CALL));
    await b.clock.run(40_000);
    expect(b.server.heard.some(({ kind, text }) => /REFER|INVITE/.test(kind) && text.includes('fire1'))).toBe(
      true,
    );
  },
);

test("a key's lifetime is at most what SRTP allows", () => {
  const { keys } = readCrypto(`1 AES_CM_128_HMAC_SHA1_80 inline:${'A'.repeat(40)}|2^2147483648`);
  expect(keys[0].lifetime).toBe(2 ** 48);
});

test('a control token that could be guessed is refused', () => {
  const toml = radioToml('alice', 'sip:127.0.0.1', { control: { token: 'letmein' } });
  expect(() => parseRadioConfig(toml, 'radio.toml')).toThrow('at least 16');
});
