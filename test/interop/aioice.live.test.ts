// aioice judges our ICE. It sends only on a pair that has been checked both ways and nominated.
import { execFileSync, spawn } from 'node:child_process';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { expect, onTestFinished, test } from 'vitest';
import { silentLog } from '../../src/common/log.ts';
import { LiteComponent } from '../../src/media/ice/lite.ts';
import { buildStun } from '../../src/media/ice/stun.ts';
import { MediaSocket } from '../../src/media/media-socket.ts';
import { SrtpSession } from '../../src/media/srtp-session.ts';
import { systemPlatform } from '../../src/station/platform.ts';
import { MCPT, rtp, wordFor } from '../conformance/packets.ts';
import { Heard, wire } from '../sip/scripted-peer.ts';
import { FIRE_1 } from '../support/station.ts';
import { LOOPBACK, until } from './processes.ts';
import { liveRadio } from './radio.ts';

/** Debian's modules are for Debian's interpreter. */
const PYTHON = '/usr/bin/python3';
const platform = systemPlatform(silentLog);

async function aioice(role, components) {
  const script = join(import.meta.dirname, 'aioice-peer.py');
  const child = spawn(PYTHON, [script, role, String(components)], { stdio: ['pipe', 'pipe', 'inherit'] });
  onTestFinished(() => void child.kill('SIGKILL'));
  const said = [];
  createInterface(child.stdout).on('line', (line) => said.push(JSON.parse(line)));
  const tell = (value) => child.stdin.write(`${JSON.stringify(value)}\n`);
  const says = (key) => until(() => said.find((each) => key in each), `aioice to say "${key}"`);
  return {
    ...(await says('ufrag')),
    says,
    meet: (remote) => tell(remote) && says('ready'),
    send: (packet) => tell(packet.toString('hex')),
    received: () =>
      said
        .filter(({ component, received }) => component === 1 && received)
        .map(({ received }) => Buffer.from(received, 'hex')),
  };
}

/** Accepts every request but SUBSCRIBE, and hands over the INVITE. */
async function sipServer() {
  const socket = await platform.network.bind({ address: LOOPBACK, port: 0 });
  onTestFinished(() => socket.close());
  const server = { uri: `sip:${LOOPBACK}:${socket.local.port}`, invite: undefined };
  socket.onMessage = (data, from) => {
    const request = new Heard(String(data));
    const reply = (status, headers = [], body = '') => {
      const to = `To: ${request.get('To')}${request.tag('To') ? '' : ';tag=server'}`;
      const echoed = request.pick('Via', 'From', 'Call-ID', 'CSeq');
      socket.send(Buffer.from(wire([`SIP/2.0 ${status} Scripted`, ...echoed, to, ...headers], body)), from);
    };
    if (request.kind === 'INVITE') server.invite ??= { offer: request.body, reply };
    else if (request.kind === 'SUBSCRIBE') reply(489);
    else if (request.kind !== 'ACK') reply(200, ['Expires: 3600', 'SIP-ETag: 1', 'Refer-Sub: false']);
  };
  return server;
}

const iceLines = ({ ufrag, password, candidates }) => [
  `a=ice-ufrag:${ufrag}`,
  `a=ice-pwd:${password}`,
  ...candidates.map((each) => `a=candidate:${each}`),
];

test.each(['controlled', 'controlling'])(
  'a call is heard both ways through a full agent that starts as %s',
  async (role) => {
    const [speech, floor, server] = await Promise.all([aioice(role, 2), aioice(role, 1), sipServer()]);
    const tone = Int16Array.from({ length: 16_000 }, (_, index) => 8000 * Math.sin(index / 6));
    const alice = liveRadio('alice', server.uri, { account: { ice: true } }, { speech: tone });
    const { offer, reply } = await until(() => server.invite);
    const [session, ...streams] = offer.split(/^m=/m);
    const [ufrag, password] = ['ufrag', 'pwd'].map((name) => session.match(`a=ice-${name}:(\\S+)`)[1]);
    for (const [place, peer] of [speech, floor].entries())
      await peer.meet({ ufrag, password, candidates: streams[place].match(/(?<=a=candidate:).*/g) });
    const answer = [
      ...['v=0', `o=- 1 1 IN IP4 ${LOOPBACK}`, 's=-', `c=IN IP4 ${LOOPBACK}`, 't=0 0'],
      ...[`m=audio ${speech.ports[0]} RTP/AVP 98`, 'a=rtpmap:98 AMR-WB/16000', 'a=fmtp:98 octet-align=1'],
      ...[`a=rtcp:${speech.ports[1]}`, ...iceLines(speech)],
      ...[`m=application ${floor.ports[0]} udp MCPTT`, ...iceLines(floor), ''],
    ];
    reply(200, [`Contact: <${server.uri}>`, 'Content-Type: application/sdp'], answer.join('\r\n'));
    for (const peer of [speech, floor]) expect((await peer.says('connected')).controlling).toBe(false);

    floor.send(MCPT.connect({ identity: 'sip:call@example.org', type: 'prearranged', group: FIRE_1 }));
    floor.send(MCPT.taken('sip:bob@example.org'));
    await until(() => alice.status.floor === 'listening');
    for (let frame = 1; frame <= 10; frame++) speech.send(rtp(98, 'AMR-WB', frame));
    await until(() => alice.speaker.heard.length > 0);
    floor.send(MCPT.idle());
    await until(() => alice.status.floor === 'idle');

    alice.press();
    await until(() => floor.received().map(wordFor).includes('request'));
    floor.send(MCPT.granted());
    const first = await until(() => speech.received().find(({ length }) => length > 12));
    expect([floor.received().map(wordFor)[0], first[1]]).toEqual(['accepted', 0x80 | 98]);
    expect((await alice.call('statistics')).dropped).toMatchObject({ floor: 0, speech: 0 });
  },
);

test("the lab's lite agent answers a controlling one, and sends to the pair that it nominates", async () => {
  const peer = await aioice('controlling', 1);
  const udp = await platform.network.bind({ address: LOOPBACK, port: 0 });
  const rule = { ice: (port) => new LiteComponent(port) };
  const socket = new MediaSocket(udp, platform.clock, new SrtpSession(platform), rule);
  onTestFinished(() => socket.close());
  const local = { ufrag: 'lab1', password: 'a-password-of-22-bytes' };
  // The SDP's address leads nowhere, as from behind NAT.
  socket.setPeer({ address: LOOPBACK, port: 9 }, { local, remote: peer, candidates: [], component: 1 });
  await peer.meet({ ...local, lite: true, candidates: [`1 1 UDP 1 ${LOOPBACK} ${udp.local.port} typ host`] });
  await peer.says('connected');
  socket.send(MCPT.idle());
  expect(await until(() => peer.received()[0])).toEqual(MCPT.idle());
});

test('aioice reads the mapped address in our responses', () => {
  const addresses = [
    '192.0.2.1',
    '2001:db8::1:0:5',
    '::1',
    '2001:db8::',
    '64:ff9b::192.0.2.1',
    'fe80::1%eth0',
  ];
  const responses = addresses.map((address) =>
    buildStun({ kind: 'success', id: 'a1b2c3'.repeat(4), mapped: { address, port: 40_000 } }, 'key').toString(
      'hex',
    ),
  );
  const program = `import sys, aioice.stun as stun
for each in sys.argv[1:]: print(*stun.parse_message(bytes.fromhex(each), b"key").attributes["XOR-MAPPED-ADDRESS"])`;
  const read = execFileSync(PYTHON, ['-c', program, ...responses], { encoding: 'utf8' });
  expect(read.trim().split('\n')).toEqual(
    [...addresses.slice(0, 4), '64:ff9b::c000:201', 'fe80::1'].map((address) => `${address} 40000`),
  );
});
