import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { MalformedError, unlessMalformed } from '../../src/common/errors.ts';
import { mcpc, mcpt, mutated, tbcp } from './arbitraries.ts';
import { hex, mcptt, poc } from './builders.ts';
import { MCPTT_EXAMPLES, TBCP_EXAMPLES } from './control-examples.ts';

describe.each([
  {
    name: 'MCPTT',
    floor: mcptt().floor,
    examples: MCPTT_EXAMPLES,
    any: fc.oneof(mcpt, mcpt, mcpc),
    foreign: TBCP_EXAMPLES,
  },
  { name: 'TBCP', floor: poc().floor, examples: TBCP_EXAMPLES, any: tbcp, foreign: MCPTT_EXAMPLES },
])('$name', ({ floor, examples, any, foreign }) => {
  test.each(examples)('%s is read and written', (text, message) => {
    const bytes = hex(text);
    expect(floor.decode(bytes)).toEqual([message]);
    expect(floor.encode(message, bytes.readUInt32BE(4))).toEqual(bytes);
  });

  test('every truncation is refused', () => {
    for (const bytes of examples.map(([text]) => hex(text))) {
      for (let length = 0; length < bytes.length; length++) {
        expect(() => floor.decode(bytes.subarray(0, length))).toThrow(MalformedError);
      }
    }
  });

  test("the other dialect's packets are passed over", () => {
    expect(foreign.flatMap(([text]) => floor.decode(hex(text)))).toEqual([]);
  });

  test('any messages read back as they were meant, several to a datagram and after a report', () => {
    fc.assert(
      fc.property(fc.array(any, { maxLength: 5 }), (messages) => {
        const packets = messages.map((message) => floor.encode(message, 0xfedcba98));
        expect(floor.decode(Buffer.concat([hex('80c90001 22222222'), ...packets]))).toEqual(messages);
      }),
    );
  });

  test('damaged packets are read or refused as malformed, and nothing else is thrown', () => {
    const property = fc.property(mutated(any.map((message) => floor.encode(message, 1))), (bytes) => {
      // With the length fixed, the damage reaches the fields.
      const whole = Buffer.from(bytes.subarray(0, bytes.length & ~3));
      if (whole.length > 0) whole.writeUInt16BE(whole.length / 4 - 1, 2);
      for (const each of [bytes, whole])
        expect(() => unlessMalformed(() => floor.decode(each))).not.toThrow();
    });
    fc.assert(property, { numRuns: 3000 });
  });

  test('a text too long for its field is cut between characters', () => {
    const [deny] = floor.decode(floor.encode({ type: 'deny', cause: 'busy', phrase: 'é'.repeat(300) }, 1));
    expect(deny.phrase).toMatch(/^é{126,127}$/);
  });
});

/** A packet from the server with this first byte and body. */
function packet(first: string, name: string, body: string) {
  const bytes = Buffer.concat([hex(`${first}cc0000 22222222`), Buffer.from(name), hex(body)]);
  bytes.writeUInt16BE(bytes.length / 4 - 1, 2);
  return bytes;
}

// biome-ignore format: a table
test.each([
  ['the field ids of early Release 13', '81', 'MCPT', '6702001e 66020500 74028000', { type: 'granted', seconds: 30, priority: 5, indications: ['normal'] }],
  ['old ids in Taken', '82', 'MCPT', '6a03613a 62000000 6c020000 6f020007', { type: 'taken', talker: { uri: 'a:b' }, mayRequest: false, sequence: 7 }],
  ['an unknown field', '85', 'MCPT', '63030102 03000000 08020008', { type: 'idle', sequence: 8 }],
  ['a field with a two-byte length', '85', 'MCPT', `c80101${'08'.repeat(257)} 08020008`, { type: 'idle', sequence: 8 }],
  ['a key in Connect', '80', 'MCPC', 'c00002aa bb000000 01040161 3a620000', { type: 'connect', call: { type: 'private', identity: 'a:b' } }],
  ['an optional field that is too short', '81', 'MCPT', '0e020102 0102001e', { type: 'granted', seconds: 30 }],
  ['zero fill after the fields', '81', 'MCPT', '00020500 00000000', { type: 'granted', priority: 5 }],
  ['RTCP padding', 'a5', 'MCPT', '08020008 ffffff04', { type: 'idle', sequence: 8 }],
  ['an unknown cause', '83', 'MCPT', '02020063', { type: 'deny', cause: 'other' }],
  ['an ack that keeps the ack bit', '8a', 'MCPT', '0a020002 0c021400', { type: 'ack', of: 'release', fromServer: true }],
  ['a later release\'s cause of Disconnect', '81', 'MCPC', '07020004', { type: 'disconnect', cause: 'other' }],
  ['an unknown subtype', '8f', 'MCPT', 'ffffffff', undefined],
  ['an unknown subtype of MCPC', '83', 'MCPC', '', undefined],
  ['the multicast protocol', '80', 'MCCP', '', undefined],
  ['a count after zero fill', '82', 'PoC1', 'ffffffff 0103613a 62000000 64020003', { type: 'taken', talker: { uri: 'a:b' }, participants: 3 }],
  ['a count off the boundary', '82', 'PoC1', 'ffffffff 0103613a 62020242 6f640200 03000000', { type: 'taken', talker: { uri: 'a:b', name: 'Bo' }, participants: 3 }],
  ['zero fill after a name', '82', 'PoC1', '33333333 010d7369 703a626f 6240782e 6f726702 04426f62 62000000', { type: 'taken', ssrc: 0x33333333, talker: { uri: 'sip:bob@x.org', name: 'Bobb' } }],
  ['a name outside ASCII', '82', 'PoC1', 'ffffffff 0103613a 620204c3 85736100', { type: 'taken', talker: { uri: 'a:b', name: 'Åsa' } }],
  ['the count before the limit', '81', 'PoC1', '64020005 6502001e', { type: 'granted', seconds: 30, participants: 5 }],
  ['Granted with no body', '81', 'PoC1', '', { type: 'granted' }],
  ['an unlimited grant', '81', 'PoC1', '6502ffff', { type: 'granted' }],
  ['a field of MBCP', '81', 'PoC1', '68020005 6502001e', { type: 'granted', seconds: 30 }],
  ['Idle with a body', '85', 'PoC1', '68020005', { type: 'idle' }],
  ['RTCP padding', 'a1', 'PoC1', '6502001e 64020004', { type: 'granted', seconds: 30 }],
  ['a reason of 16 bits', '86', 'PoC1', '01020000', { type: 'revoke', cause: 'other' }],
  ['Connect items of any type', '8f', 'PoC1', '20000400 0203613a 62000000', { type: 'connect', ackWanted: true, override: false, call: { type: 'chat', identity: 'a:b' } }],
  ['an unknown subtype', '8c', 'PoC1', '01020304', undefined],
])('%s is tolerated (%s, %s)', (_, first, name, body, message) => {
  const { floor } = name === 'PoC1' ? poc() : mcptt();
  expect(floor.decode(packet(first, name, body))).toEqual(message ? [message] : []);
});

test.each([
  ['a field that overruns', mcptt(), packet('82', 'MCPT', '04ff6162')],
  ['more padding than packet', mcptt(), packet('a5', 'MCPT', '000000ff')],
  ['an item that overruns', poc(), packet('82', 'PoC1', '33333333 01ff6162')],
  ['a Connect without the item that it announces', poc(), packet('8f', 'PoC1', '20000400')],
])('%s is refused', (_, { floor }, bytes) => {
  expect(() => floor.decode(bytes)).toThrow(MalformedError);
});
