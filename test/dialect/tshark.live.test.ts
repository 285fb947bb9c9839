import fc from 'fast-check';
import { expect, test } from 'vitest';
import { COMPLAINTS, capture, tshark } from '../support/tshark.ts';
import { DENY_CAUSES, INDICATIONS, mcpt, REVOKE_CAUSES, tbcp } from './arbitraries.ts';
import { mcptt, poc } from './builders.ts';

const END = { address: '127.0.0.1', port: 5002 };
const OPTIONS = ['-d', 'udp.port==5002,rtcp'];

/** Has tshark read the messages, and compares each of its fields with what `meant` gives for it. */
function judge({ floor }, messages, meant) {
  const data = messages.map((message) => floor.encode(message, 0x11111111));
  const file = capture(data.map((data, at) => ({ at, protocol: 'udp', from: END, to: END, data })));
  const fields = Object.keys(meant(messages[0]));
  const rows = tshark(file, OPTIONS, 'rtcp', fields.map((field) => `rtcp.${field}`).join(' '));
  const plain = (cell: string) =>
    ({ True: '1', False: '0' })[cell] ?? (/^0x/.test(cell) ? String(Number(cell)) : cell);
  expect(rows).toHaveLength(messages.length);
  for (const [n, message] of messages.entries()) {
    const read = fields.map((field, column) => [field, plain(rows[n][column])]);
    const wanted = Object.entries(meant(message)).map(([field, value]) => [field, String(value ?? '')]);
    expect(Object.fromEntries(read), JSON.stringify(message)).toEqual(Object.fromEntries(wanted));
  }
  // tshark 4.0 leaves the zero fill out of the length of a TBCP Taken with no name.
  const nameless = 'rtcp.app.poc1.sip.uri && !rtcp.app.poc1.disp.name';
  const faulty = `((${COMPLAINTS}) || rtcp.length_check == 0) && !(${nameless})`;
  expect(tshark(file, OPTIONS, faulty, 'udp.payload _ws.expert.message')).toEqual([]);
}

const when = (condition: unknown, value: unknown) => (condition ? value : undefined);
const causeCode = ({ type, cause }) =>
  (type === 'deny' ? DENY_CAUSES : REVOKE_CAUSES).indexOf(cause) + 1 || 255;

test('tshark reads every MCPT message with the values that we meant', () => {
  const subtypes = [
    'request',
    'granted',
    'taken',
    'deny',
    'release',
    'idle',
    'revoke',
    '',
    'queue-query',
    'queue-position',
    'ack',
  ];
  const messages = fc.sample(mcpt, 500);
  expect(new Set(messages.map(({ type }) => type)).size).toBe(10);
  judge(mcptt(), messages, (m) => ({
    'app.name': 'MCPT',
    'app.subtype': subtypes.indexOf(m.type) + (m.ackWanted ? 16 : 0),
    'app_data.mcptt.priority': when(m.type !== 'queue-position', m.priority),
    'app_data.mcptt.duration': m.seconds,
    'app_data.mcptt.rtcp': m.ssrc,
    'mcptt.granted_partys_id': m.talker?.uri,
    'app_data.mcptt.perm_to_req_floor': when(m.mayRequest !== undefined, Number(m.mayRequest)),
    'app_data.mcptt.msg_seq_num': m.sequence,
    'app_data.mcptt.floor_ind': m.indications?.reduce(
      (sum, each) => sum + 2 ** (15 - INDICATIONS.indexOf(each)),
      0,
    ),
    'app_data.mcptt.rej_cause.floor_deny': when(m.type === 'deny' && !m.ackWanted, causeCode(m)),
    'app_data.mcptt.rej_cause': when(m.type === 'deny' && m.ackWanted, causeCode(m)),
    'app_data.mcptt.rej_cause.floor_revoke': when(m.type === 'revoke', causeCode(m)),
    'mcptt.rej_phrase': m.phrase,
    'app_data.mcptt.queue_pos_inf': { 'not-queued': 254, unknown: 255 }[m.position] ?? m.position,
    'app_data.mcptt.queue_pri_lev': when(m.position, m.priority),
    'app_data.mcptt.source': when(m.of, m.fromServer ? 2 : 0),
    'app_data.mcptt.msg_type': when(m.of, subtypes.indexOf(m.of)),
  }));
});

test('tshark reads every TBCP message with the values that we meant', () => {
  const subtypes = {
    request: 0,
    granted: 1,
    taken: 2,
    deny: 3,
    release: 4,
    idle: 5,
    revoke: 6,
    ack: 7,
    'queue-query': 8,
    'queue-position': 9,
    disconnect: 11,
    connect: 15,
  };
  // tshark 4.0 skips zero fill only after a name, and so loses the count of a Taken without one.
  const messages = fc
    .sample(tbcp, 600)
    .map((m) => (m.talker && !m.talker.name ? { ...m, participants: undefined } : m));
  expect(new Set(messages.map(({ type }) => type)).size).toBe(12);
  judge(poc(), messages, (m) => ({
    'app.name': 'PoC1',
    'app.subtype': m.type === 'taken' && m.ackWanted ? 18 : subtypes[m.type],
    'app.poc1.priority': when(m.type === 'request', m.priority),
    'app.poc1.stt': when(m.type === 'granted', m.seconds ?? 65_535),
    'app.poc1.participants': m.participants,
    'app.poc1.ssrc.granted': when(m.talker, m.ssrc ?? 0xffff_ffff),
    'app.poc1.sip.uri': m.talker?.uri,
    'app.poc1.disp.name': m.talker?.name,
    'app.poc1.reason.code': when(m.cause, causeCode(m)),
    'app.poc1.reason.phrase': m.phrase,
    'app.poc1.new.time.request': when(m.cause === 'too-long', m.retryAfter ?? 0),
    'app.poc1.last.pkt.seq.no': when(m.type === 'release', m.lastSequence ?? 0),
    'app.poc1.ignore.seq.no': when(m.type === 'release', Number(m.lastSequence === undefined)),
    'app.poc1.ack.subtype': m.of === 'taken' ? 18 : subtypes[m.of],
    'app.poc1.ack.reason.code': when(
      m.of === 'connect',
      ['accepted', 'busy', 'not-accepted'].indexOf(m.result),
    ),
    'app.poc1.qsresp.priority': when(m.position, m.priority),
    'app.poc1.qsresp.position': { 'not-queued': 0, unknown: 65_535 }[m.position] ?? m.position,
    'app.poc1.conn.session.type': when(
      m.call,
      ['private', 'adhoc', 'prearranged', 'chat'].indexOf(m.call?.type) + 1,
    ),
    'app.poc1.conn.add.ind.mao': when(m.call, Number(m.override)),
    'app.poc1.conn.sdes.a.id': m.call?.caller?.uri,
    'app.poc1.conn.sdes.a.dn': m.call?.caller?.name,
    'app.poc1.conn.sdes.sess.id': m.call?.identity,
    'app.poc1.conn.sdes.grp.dn': m.call?.group?.name,
    'app.poc1.conn.sdes.grp.id': m.call?.group?.uri,
  }));
});
