import type { ControlMessage } from '../../src/dialect/floor.ts';
import { ALICE, BOB, FIRE } from './builders.ts';

/** Packets composed from the layouts, apart from the encoder, each with what it means. */
type Example = [hex: string, message: ControlMessage];

const NEW_YEAR = Date.UTC(2024, 0, 1) + 500;
const NAMED = { uri: 'sip:bob@x.org', name: 'Bob' };

export const MCPTT_EXAMPLES: Example[] = [
  ['80cc0004 11111111 4d435054 00020500 0d028000', { type: 'request', priority: 5, indications: ['normal'] }],
  [
    '91cc0005 22222222 4d435054 0102001e 00020500 0d028400',
    { type: 'granted', ackWanted: true, seconds: 30, priority: 5, indications: ['normal', 'queueing'] },
  ],
  ['8acc0004 11111111 4d435054 0a020000 0c020100', { type: 'ack', of: 'granted', fromServer: false }],
  [
    '82cc000d 22222222 4d435054 04157369 703a616c 69636540 6578616d 706c652e 6f726700 05020001 08020007 0d028000 0e061111 11110000',
    {
      type: 'taken',
      talker: { uri: ALICE },
      mayRequest: true,
      sequence: 7,
      ssrc: 0x11111111,
      indications: ['normal'],
    },
  ],
  ['83cc0004 22222222 4d435054 02060001 62757379', { type: 'deny', cause: 'busy', phrase: 'busy' }],
  ['88cc0002 11111111 4d435054', { type: 'queue-query' }],
  ['89cc0003 22222222 4d435054 03020205', { type: 'queue-position', position: 2, priority: 5 }],
  [
    '86cc0004 22222222 4d435054 02020004 0d021000',
    { type: 'revoke', cause: 'pre-empted', indications: ['emergency'] },
  ],
  ['84cc0003 11111111 4d435054 0d028000', { type: 'release', indications: ['normal'] }],
  ['85cc0004 22222222 4d435054 08020008 0d028000', { type: 'idle', sequence: 8, indications: ['normal'] }],
  [
    '90cc0015 22222222 4d435043 01140373 69703a73 34324065 78616d70 6c652e6f 72670000 03157369 703a6669 72653140 6578616d 706c652e 6f726700 00020102 05137369 703a626f 62406578 616d706c 652e6f72 67000000',
    {
      type: 'connect',
      ackWanted: true,
      call: {
        type: 'prearranged',
        identity: 'sip:s42@example.org',
        group: { uri: FIRE },
        caller: { uri: BOB },
      },
      streams: { speech: 1, floor: 2 },
    },
  ],
  ['82cc0003 11111111 4d435043 06020000', { type: 'ack', of: 'connect', result: 'accepted' }],
  [
    '91cc0008 22222222 4d435043 01140373 69703a73 34324065 78616d70 6c652e6f 72670000',
    { type: 'disconnect', ackWanted: true, identity: 'sip:s42@example.org', callType: 'prearranged' },
  ],
];

export const TBCP_EXAMPLES: Example[] = [
  ['80cc0002 11111111 506f4331', { type: 'request' }],
  ['80cc0003 11111111 506f4331 66020002', { type: 'request', priority: 2 }],
  [
    '80cc0006 11111111 506f4331 66020003 6708e93c 7f008000 00000000',
    { type: 'request', priority: 3, pressedAt: NEW_YEAR },
  ],
  ['80cc0005 11111111 506f4331 6708e93c 7f008000 00000000', { type: 'request', pressedAt: NEW_YEAR }],
  ['81cc0003 22222222 506f4331 6502001e', { type: 'granted', seconds: 30 }],
  ['81cc0004 22222222 506f4331 6502001e 64020005', { type: 'granted', seconds: 30, participants: 5 }],
  [
    '82cc0009 22222222 506f4331 33333333 010d7369 703a626f 6240782e 6f726702 03426f62 64020003',
    { type: 'taken', ssrc: 0x33333333, talker: NAMED, participants: 3 },
  ],
  [
    '92cc0007 22222222 506f4331 33333333 010d7369 703a626f 6240782e 6f726700',
    { type: 'taken', ssrc: 0x33333333, talker: { uri: NAMED.uri }, ackWanted: true },
  ],
  ['83cc0003 22222222 506f4331 01000000', { type: 'deny', cause: 'busy' }],
  ['83cc0004 22222222 506f4331 04047761 69740000', { type: 'deny', cause: 'too-soon', phrase: 'wait' }],
  ['84cc0003 11111111 506f4331 12340000', { type: 'release', lastSequence: 4660 }],
  ['84cc0003 11111111 506f4331 00008000', { type: 'release' }],
  ['85cc0002 22222222 506f4331', { type: 'idle' }],
  ['86cc0003 22222222 506f4331 0002000a', { type: 'revoke', cause: 'too-long', retryAfter: 10 }],
  ['86cc0003 22222222 506f4331 00040000', { type: 'revoke', cause: 'pre-empted' }],
  ['87cc0003 11111111 506f4331 78000000', { type: 'ack', of: 'connect', result: 'accepted' }],
  ['87cc0003 11111111 506f4331 78010000', { type: 'ack', of: 'connect', result: 'busy' }],
  ['87cc0003 11111111 506f4331 78020000', { type: 'ack', of: 'connect', result: 'not-accepted' }],
  ['87cc0003 11111111 506f4331 58000000', { type: 'ack', of: 'disconnect', result: 'accepted' }],
  ['87cc0003 11111111 506f4331 90000000', { type: 'ack', of: 'taken', result: 'accepted' }],
  ['88cc0002 11111111 506f4331', { type: 'queue-query' }],
  ['89cc0003 22222222 506f4331 01000200', { type: 'queue-position', priority: 1, position: 2 }],
  ['8bcc0002 22222222 506f4331', { type: 'disconnect', ackWanted: true }],
  [
    '8fcc000c 22222222 506f4331 e0000180 010d7369 703a626f 6240782e 6f726702 03426f62 010c7369 703a7331 40782e6f 72670000',
    {
      type: 'connect',
      ackWanted: true,
      override: true,
      call: { type: 'private', caller: NAMED, identity: 'sip:s1@x.org' },
    },
  ],
  [
    '8fcc0011 22222222 506f4331 f8000300 010d7369 703a626f 6240782e 6f726702 03426f62 010c7369 703a7331 40782e6f 72670203 4f707301 0d736970 3a6f7073 40782e6f 72670000',
    {
      type: 'connect',
      ackWanted: true,
      override: false,
      call: {
        type: 'prearranged',
        caller: NAMED,
        identity: 'sip:s1@x.org',
        group: { uri: 'sip:ops@x.org', name: 'Ops' },
      },
    },
  ],
  [
    '8fcc0007 22222222 506f4331 20000400 010c7369 703a7331 40782e6f 72670000',
    { type: 'connect', ackWanted: true, override: false, call: { type: 'chat', identity: 'sip:s1@x.org' } },
  ],
];
