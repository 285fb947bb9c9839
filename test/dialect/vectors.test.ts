import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { readPocSettings } from '../../src/dialect/bodies/poc-settings.ts';
import { readResourceList } from '../../src/dialect/bodies/resource-lists.ts';
import { sameCall } from '../../src/dialect/call.ts';
import { readMcpttInfo } from '../../src/dialect/mcptt/info.ts';
import { Headers } from '../../src/sip/messages/headers.ts';
import { parseMessage } from '../../src/sip/messages/parser.ts';
import { floorRig } from '../floor/builders.ts';
import { haveVectors, vector } from '../support/vectors.ts';
import { ALICE, BOB, FIRE, hex, linesOf, mcptt, negotiator, PREFERENCES } from './builders.ts';

const dialect = mcptt();
const normal = { indications: ['normal'] };
const file = (...path: string[]) => readFileSync(vector('mcptt', ...path));

test.skipIf(!haveVectors)("openMCX's floor packets are understood, and we write its client's alike", () => {
  const rows = file('openmcx-floor.hex').toString().split('\n');
  const packets = rows.filter((row) => row.startsWith('0000')).map((row) => hex(row.slice(4)));
  const messages = packets.flatMap((packet) => dialect.floor.decode(packet));
  expect(messages).toEqual([
    { type: 'idle', ackWanted: true, sequence: 1, ...normal },
    { type: 'ack', of: 'idle', fromServer: false },
    { type: 'request', ...normal },
    { type: 'request', priority: 0, ...normal },
    { type: 'granted', ackWanted: true, seconds: 30, ssrc: 0x93a1937f, priority: 0, ...normal },
    { type: 'ack', of: 'granted', fromServer: false },
    { type: 'release', ...normal },
    { type: 'release', ackWanted: true, ...normal },
    { type: 'ack', of: 'release', fromServer: true },
  ]);
  for (const n of [1, 2, 3, 5, 6, 7, 8]) {
    expect(dialect.floor.encode(messages[n], packets[n].readUInt32BE(4))).toEqual(packets[n]);
  }
});

describe.skipIf(!haveVectors)("CIMS's", () => {
  const read = (name: string) => parseMessage(file('cims', `${name}.txt`));
  const clientId = expect.stringMatching(/^urn:uuid:2f6b/);

  /** We would send the same headers and the same mcptt-info. */
  function expectAlike(form, theirs) {
    const ours = new Headers(form.headers);
    for (const [name] of form.headers) expect(ours.all(name)).toEqual(theirs.headers.all(name));
    expect(readMcpttInfo(form.parts)).toMatchObject(readMcpttInfo(theirs.parts));
  }

  function expectMedia({ parts }) {
    const end = negotiator();
    const { speech, floor } = end.answer(end.read(parts), PREFERENCES).agreement;
    expect(speech.formats).toEqual([{ codec: 'AMR-WB', payloadType: 96, octetAligned: true }]);
    expect([speech.rtp.port, floor]).toMatchObject([
      40_100,
      { endpoint: { port: 40_102 }, queueing: true, priority: 5 },
    ]);
  }

  test('private INVITE', () => {
    const invite = read('01_private_invite');
    expect(dialect.call.readInvitation(invite)).toMatchObject({ type: 'private', answer: 'manual' });
    expect(readResourceList(invite.parts)).toEqual([{ uri: 'tel:+82510002002' }]);
    expectAlike(
      dialect.call.invite({ type: 'private', targets: [BOB], answer: 'manual' }, PREFERENCES),
      invite,
    );
    expectMedia(invite);
  });

  test('refusal', () => {
    expect(dialect.explain(read('03_private_reject_403_145'))).toMatchObject({
      reason: 'invalid-request',
      status: 403,
      warning: { code: 145 },
    });
  });

  test('conference SUBSCRIBE', () => {
    const subscribe = read('10_conference_subscribe');
    const form = dialect.call.watchMembers(`${subscribe.uri}`, { group: { uri: 'tel:g101' } });
    expectAlike(form, subscribe);
    expect([form.event, `${form.seconds}`]).toEqual(
      ['Event', 'Expires'].map((name) => subscribe.headers.get(name)),
    );
  });

  test('re-join INVITE', () => {
    const invite = read('12_rejoin_invite');
    const info = readMcpttInfo(invite.parts);
    expect(info).toEqual({ sessionType: 'prearranged', requestUri: 'tel:g101', clientId });
    const call = { type: 'prearranged', targets: ['tel:g101'], rejoin: `${invite.uri}` } as const;
    expectAlike(mcptt({ clientId: info.clientId }).call.invite(call, PREFERENCES), invite);
    expect(
      [invite.to.uri, invite.uri.withParam('gr', 'x')].map((uri) => sameCall(`${uri}`, call.rejoin)),
    ).toEqual([false, false]);
    expect(sameCall(`${invite.uri.withoutParam('transport')}`, call.rejoin)).toBe(true);
    expectMedia(invite);
  });

  test('authorisation and log-off', () => {
    const { parts } = read('14_poc_settings_publish_auth');
    expect(readMcpttInfo(parts)).toEqual({ accessToken: expect.stringMatching(/^eyJ[\w.]+$/), clientId });
    expect(readPocSettings(parts)).toEqual({ answerMode: 'manual' });
    const logOff = read('16_poc_settings_publish_remove');
    expect([logOff.headers.seconds('Expires'), readPocSettings(logOff.parts)]).toEqual([0, undefined]);
  });
});

/** The UDP payloads that the server sent, by frame number, from a little-endian pcap of Ethernet. */
function serverFrames() {
  const pcap = file('vectorcore-loopback.pcap');
  const frames = new Map<number, Buffer>();
  for (let [at, number] = [24, 1]; at < pcap.length; number++) {
    const end = at + 16 + pcap.readUInt32LE(at + 8);
    const ip = pcap.subarray(at + 16 + 14, end);
    if (ip.subarray(12, 16).join('.') === '127.0.0.1') frames.set(number, ip.subarray(28));
    at = end;
  }
  return frames;
}

describe.skipIf(!haveVectors)("VectorCore's", () => {
  const frames = haveVectors ? serverFrames() : new Map();
  const sip = (number: number) => parseMessage(frames.get(number));
  const granted = { type: 'granted', seconds: 3 };
  const FLOOR: [number[], object][] = [
    [[34, 35, 44, 45, 49, 50, 55, 56, 74, 75], { type: 'idle' }],
    [[37, 52], { ...granted, priority: 5, ssrc: 0x11111111, ...normal }],
    [[46, 82], { ...granted, priority: 1, ssrc: 0x33333333, indications: ['normal', 'queueing'] }],
    [[38, 53], { type: 'taken', talker: { uri: ALICE }, mayRequest: true, ...normal }],
    [[47], { type: 'taken', talker: { uri: BOB }, mayRequest: true, ...normal }],
    [[40], { type: 'queue-position', position: 1, priority: 1 }],
    [[42], { type: 'queue-position', position: 1, priority: 0 }],
    [[54], { type: 'revoke', cause: 'too-long' }],
  ];
  const PLAIN: [string, number[]][] = [
    ['200 REGISTER', [2, 14]],
    ['200 PUBLISH', [4, 6, 8, 16, 18, 20]],
    ['200 SUBSCRIBE', [10, 22]],
    ['100 INVITE', [26]],
    ['180 INVITE', [27]],
    ['200 BYE', [77, 94]],
    ['200 MESSAGE', [81]],
    ['200 REFER', [89]],
    ['ACK', [30, 92]],
    ['BYE', [78, 95]],
  ];
  const WIDEBAND = { codec: 'AMR-WB', payloadType: 97, octetAligned: false };

  test.each(FLOOR)('floor packets in frames %j', (numbers, message) => {
    for (const number of numbers) expect(dialect.floor.decode(frames.get(number))).toEqual([message]);
  });

  test('Idle just ahead of a queued grant leaves us the turn', () => {
    const { floor, log, establish } = floorRig();
    establish({ queueing: true });
    floor.send({ type: 'PRESS' });
    for (const number of [40, 42, 45, 46]) floor.send(dialect.floor.decode(frames.get(number))[0]);
    expect(log.filter((line) => /go ahead|lost/.test(line))).toEqual(['0 go ahead 3']);
  });

  test.each(PLAIN)('%s, with no body', (summary, numbers) => {
    for (const { status, cseq, parts } of numbers.map(sip)) {
      expect([`${status ?? ''} ${cseq.method}`.trim(), parts]).toEqual([summary, []]);
    }
  });

  test.each([11, 23])('NOTIFY in frame %i, whose tuple is named after the user', (number) => {
    expect(dialect.service.affiliation.read(sip(number)).groups).toEqual([
      { group: FIRE, status: 'affiliated' },
    ]);
  });

  test.each([28, 90])('INVITE in frame %i, with misordered mcptt-info and no rtpmap', (number) => {
    const invite = sip(number);
    expect(dialect.call.readInvitation(invite)).toEqual({
      ...{
        type: 'prearranged',
        group: { uri: FIRE },
        caller: { uri: ALICE },
        answer: 'auto',
        insists: false,
      },
      identity: expect.stringMatching(/^sip:mcptt-session-\w+@127.0.0.1$/),
    });
    const end = negotiator();
    const { agreement, description } = end.answer(end.read(invite.parts), PREFERENCES);
    expect(agreement).toMatchObject({
      speech: { formats: [WIDEBAND], rtp: { port: 40_000 } },
      floor: { endpoint: { port: 40_002 }, queueing: false },
      floorControlled: true,
    });
    expect(linesOf(end.write(description))).toContain('a=rtpmap:97 AMR-WB/16000/1');
  });

  test.each([
    [31, { granted: true, implicitRequest: true, queueing: false }],
    [84, { granted: false, implicitRequest: false, queueing: true }],
  ])('answer in frame %i, with the format named twice and priority 0', (number, floor) => {
    const end = negotiator();
    const { agreement } = end.answered(
      end.offer(PREFERENCES, { granted: true, implicitRequest: true }),
      sip(number).parts,
    );
    expect(agreement.speech.formats[0]).toEqual(WIDEBAND);
    expect(agreement).toMatchObject({ speech: { rtcp: { port: 40_001 } }, floor: { ...floor, priority: 0 } });
  });

  test('200 names the call, and the server is not taken for the group', () => {
    expect(dialect.call.readAnswer(sip(31), { type: 'prearranged', targets: [FIRE] })).toEqual({
      identity: `${sip(28).contact.uri}`,
      confirmed: true,
    });
  });

  test('refusal of a REFER outside the dialog', () => {
    expect(dialect.explain(sip(87))).toMatchObject({ reason: 'session-lost', status: 481 });
  });

  test('frames are all named above, but for the RTP that the media tests read', () => {
    const named = [
      ...FLOOR.flatMap(([each]) => each),
      ...PLAIN.flatMap(([, each]) => each),
      11,
      23,
      28,
      90,
      31,
      84,
      87,
    ];
    expect([...frames.keys()].filter((number) => !named.includes(number))).toEqual([
      58, 60, 62, 64, 66, 68, 70, 72,
    ]);
  });
});
