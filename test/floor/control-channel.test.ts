import { expect, test } from 'vitest';
import { ControlChannel } from '../../src/client/network/floor/control-channel.ts';
import type { ControlMessage } from '../../src/dialect/floor.ts';
import { ALICE, hex, mcptt, poc } from '../dialect/builders.ts';
import { SimulatedNetwork } from '../support/simulated-network.ts';
import { BOB, floorRig } from './builders.ts';

const SERVER = { address: '127.0.0.1', port: 5000 };
const PEER = { endpoint: SERVER, ssrc: 0x11111111 };
const taken = (sequence?: number, talker = BOB): ControlMessage => ({ type: 'taken', talker, sequence });
const idle = (sequence?: number): ControlMessage => ({ type: 'idle', sequence });

async function port({ dialect = mcptt(), configured = true, attached = true } = {}) {
  const network = new SimulatedNetwork();
  const { clock } = network;
  const socket = await network.host('127.0.0.2').network.bind({ address: '127.0.0.2', port: 0 });
  const channel = new ControlChannel(socket, dialect, clock);
  const [notices, calls, early] = [[], [], []];
  channel.listener = { call: (each) => calls.push(each), early: (each) => early.push(each) };
  const attach = () => channel.attach((notice) => notices.push(notice));
  if (configured) channel.configure(PEER);
  const detach = attached ? attach() : undefined;
  const inject = (data: Buffer, from = SERVER) => {
    network.inject(data, from, channel.local);
    clock.advance(5);
  };
  const serve = (...messages: ControlMessage[]) => {
    for (const message of messages) inject(dialect.floor.encode(message, 0x22222222));
  };
  const sent = () => network.packets.filter(({ to }) => to === SERVER).map(({ data }) => data);
  const seen = () => notices.map((each) => `${each.type} ${each.sequence}${each.repeat ? ' again' : ''}`);
  return { clock, channel, notices, calls, early, attach, detach, inject, serve, sent, seen };
}

test('what asks for an ack gets one, as a duplicate, when stale and outside a call too', async () => {
  const { serve, sent } = await port({ attached: false });
  const granted = { type: 'granted', ackWanted: true } as const;
  serve(granted, granted, idle(9), { ...idle(8), ackWanted: true });
  expect(sent()).toEqual(
    ['01', '01', '05'].map((of) => hex(`8acc0004 11111111 4d435054 0a020000 0c02${of}00`)),
  );
});

test('PoC acknowledges the Taken that asks for it', async () => {
  const { serve, sent } = await port({ dialect: poc() });
  serve(taken(), { ...taken(), ackWanted: true });
  expect(sent()).toEqual([hex('87cc0003 11111111 506f4331 90000000')]);
});

test('Connect and Disconnect go to the session, and what only clients send goes nowhere', async () => {
  const { serve, calls, notices, sent } = await port();
  serve(
    { type: 'connect', call: {}, ackWanted: true },
    { type: 'request' },
    { type: 'release', ackWanted: true },
  );
  serve({ type: 'ack', of: 'release' }, { type: 'disconnect' });
  expect([calls.map(({ type }) => type), notices, sent()]).toEqual([['connect', 'disconnect'], [], []]);
});

test('a grant that overtakes both the SDP answer and the call still gives the go-ahead', async () => {
  const { clock, channel, serve, sent, early } = await port({ configured: false, attached: false });
  const { floor, log, establish } = floorRig({ clock });
  floor.send({ type: 'PRESS' });
  serve({ type: 'granted', seconds: 20, ackWanted: true });
  channel.configure(PEER);
  await clock.run(10);
  expect([sent().length, early.length, log]).toEqual([1, 1, []]);
  establish({ start: 'requested' });
  channel.attach((notice) => floor.send(notice));
  expect(log[0]).toBe('15 go ahead 20');
});

test('only the latest few notices are held, and not for long', async () => {
  const { clock, serve, attach, notices } = await port({ attached: false });
  serve(...Array.from({ length: 40 }, (_, n) => idle(n)));
  attach()();
  expect(notices.splice(0).map(({ sequence }) => sequence)).toEqual(
    Array.from({ length: 16 }, (_, n) => 24 + n),
  );
  serve({ type: 'granted' });
  clock.advance(5000);
  attach();
  expect(notices).toEqual([]);
});

test('an overtaken notice is dropped and a repeated one marked, across the wrap of the counter', async () => {
  const { serve, seen } = await port();
  serve(idle(65_534), taken(0), idle(65_535), taken(0), idle(1), idle(), idle());
  expect(seen()).toEqual([
    'idle 65534',
    'taken 0',
    'taken 0 again',
    'idle 1',
    'idle undefined',
    'idle undefined',
  ]);
});

test('a notice older than one that was held for the call is stale too', async () => {
  const { serve, attach, seen } = await port({ attached: false });
  serve(taken(5));
  attach();
  serve(idle(4));
  expect(seen()).toEqual(['taken 5']);
});

test('a server may count anew after a pause or in the next call', async () => {
  const { clock, serve, attach, detach, seen } = await port();
  serve(taken(500));
  clock.advance(2000);
  serve(idle(7));
  detach?.();
  attach();
  serve(idle(1));
  expect(seen()).toEqual(['taken 500', 'idle 7', 'idle 1']);
});

test('news is news even from a server that never advances its counter', async () => {
  const { serve, seen } = await port();
  serve(idle(0), taken(0), taken(0, { uri: 'sip:carol@example.org' }), idle(0));
  expect(seen()).toEqual(['idle 0', 'taken 0', 'taken 0', 'idle 0']);
});

test('a Taken that names us is marked, and a hidden talker has no name', async () => {
  const { serve, notices } = await port();
  serve(taken(1, { uri: ALICE }), taken(2, { uri: 'sip:anonymous@anonymous.invalid' }));
  expect(notices).toMatchObject([{ own: true }, { own: false, talker: undefined }]);
});

test('malformed and foreign datagrams are dropped and counted, and keep-alives are not', async () => {
  const { channel, inject, notices, sent } = await port();
  const grant = hex('91cc0005 2112a442 4d435054 0102001e 00020500 0d028400');
  inject(grant.subarray(0, 20));
  inject(Buffer.from('hello'));
  inject(grant, { address: '127.0.0.9', port: 5000 });
  for (const keepAlive of ['', '80c90001 22222222', `00110000 2112a442 ${'00'.repeat(12)}`])
    inject(hex(keepAlive));
  expect([channel.dropped, notices, sent()]).toEqual([3, [], []]);
  inject(grant);
  expect(notices).toMatchObject([{ type: 'granted', seconds: 30 }]);
});
