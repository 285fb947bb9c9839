import { describe, expect, test } from 'vitest';
import { responseTo } from '../../src/sip/messages/message.ts';
import { parseMessage } from '../../src/sip/messages/parser.ts';
import { TransactionLayer } from '../../src/sip/transactions/layer.ts';
import { RADIO_LIMITS, SERVER_LIMITS } from '../../src/sip/transactions/limits.ts';
import { wire } from '../sip/scripted-peer.ts';
import { SimulatedNetwork } from '../support/simulated-network.ts';

const SERVER = { protocol: 'udp', address: '127.0.0.1', port: 5060 };
const UNHURRIED = { ...RADIO_LIMITS, requestsPerSecond: 1e6 };

const request = (id, { method = 'MESSAGE', headers = [], body = '' } = {}) =>
  parseMessage(
    Buffer.from(
      wire(
        [
          `${method} sip:alice@example.org SIP/2.0`,
          `Via: SIP/2.0/UDP 127.0.0.1;branch=z9hG4bK${id}`,
          ...['From: <sip:bob@example.org>;tag=1', 'To: <sip:alice@example.org>'],
          ...[`Call-ID: ${id}`, `CSeq: 1 ${method}`, ...headers],
        ],
        body,
      ),
    ),
  );

/** A layer whose user answers every request with `status`, or leaves it waiting. */
function rig(limits, status?) {
  const net = new SimulatedNetwork();
  const [responses, taken] = [[], []];
  const transport = { respond: (response) => responses.push(response), send() {} };
  const user = {
    request(transaction) {
      taken.push(transaction);
      if (status) transaction.respond(status);
    },
  };
  const layer = new TransactionLayer(net.host('127.0.0.2'), transport, {}, user, limits);
  let serial = 0;
  const flood = (count, options = {}, source = SERVER) => {
    for (let sent = 0; sent < count; sent++) layer.receive(request(++serial, options), source);
  };
  const refused = () => responses.filter((response) => response.status === 503);
  return { clock: net.clock, layer, responses, taken, flood, refused };
}

describe('requests from peers', () => {
  test('past the rate get 503 with Retry-After and leave nothing behind, and the rate recovers', () => {
    const { clock, flood, taken, refused } = rig(RADIO_LIMITS, 200);
    flood(1000);
    expect([taken.length, refused().length, clock.pending]).toEqual([100, 900, 100]);
    expect(refused()[0].headers.get('Retry-After')).toBe('5');
    clock.advance(1000);
    flood(1000);
    expect(taken).toHaveLength(150);
  });

  test("from one address do not use up another's rate", () => {
    const { flood, responses } = rig(RADIO_LIMITS, 200);
    flood(1000, {}, { ...SERVER, address: '127.0.0.9' });
    flood(1);
    expect(responses.at(-1).status).toBe(200);
  });

  test('that wait are bounded in number, can still be cancelled, and free their places', () => {
    const { layer, flood, taken, responses } = rig(UNHURRIED);
    flood(300, { method: 'INVITE' });
    expect(taken).toHaveLength(256);
    layer.receive(request(1, { method: 'CANCEL' }), SERVER);
    expect(responses.slice(-2).map(({ status }) => status)).toEqual([200, 487]);
    flood(1);
    expect(taken).toHaveLength(257);
  });

  test.each([
    ['bodies', { body: 'x'.repeat(60_000) }],
    ['headers', { headers: [`X: ${'y'.repeat(30_000)}`] }],
    ['counts of headers', { headers: Array(240).fill('X: y') }],
  ])('that wait are bounded in memory, with large %s', (_, options) => {
    const { flood, taken, refused } = rig(UNHURRIED);
    flood(100, options);
    expect(taken.length).toBeGreaterThan(20);
    expect(refused().length).toBeGreaterThan(35);
  });

  test('that were answered give way, oldest first, so a call gets in after a flood', () => {
    const { clock, layer, flood, taken, refused } = rig(UNHURRIED, 403);
    flood(1000);
    expect([refused().length, clock.pending]).toEqual([0, 256]);
    layer.receive(request(1000), SERVER);
    expect(taken).toHaveLength(1000);
    flood(1, { method: 'INVITE' });
    expect(taken.at(-1).request.method).toBe('INVITE');
  });

  test('a server takes ten each from 200 radios at once through one proxy, before it has answered any', () => {
    const { flood, taken } = rig(SERVER_LIMITS);
    flood(2000, { headers: Array(14).fill(`X: ${'y'.repeat(50)}`), body: 'x'.repeat(1000) });
    expect(taken).toHaveLength(2000);
  });
});

test('our own unanswered requests are bounded: the oldest fail with 503, but never an INVITE', () => {
  const { clock, layer } = rig(RADIO_LIMITS);
  const failed = [];
  const send = (id, options) =>
    layer.send(request(id, options), SERVER, ({ status }) => failed.push([id, status]));
  send('call', { method: 'INVITE' });
  for (let id = 0; id < 100; id++) send(id, { body: 'x'.repeat(60_000) });
  expect(failed).toEqual([]);
  clock.advance(0);
  expect(failed).toEqual(Array.from({ length: 68 }, (_, id) => [id, 503]));
  layer.receive(responseTo(request('call', { method: 'INVITE' }), 486), SERVER);
  expect(failed.at(-1)).toEqual(['call', 486]);
});
