import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { MalformedError, unlessMalformed } from '../../src/common/errors.ts';
import { mutated } from './arbitraries.ts';
import { linesOf, mcptt, negotiator, PREFERENCES, poc, sdp } from './builders.ts';

const WIDE = ['m=audio 5000 RTP/AVP 97', 'a=rtpmap:97 AMR-WB/16000'];
const NARROW = ['m=audio 5000 RTP/AVP 97', 'a=rtpmap:97 amr/8000/1'];
const MCPTT = 'm=application 5002 udp MCPTT';
const TBCP = 'm=application 5002 udp TBCP';
const mLines = (lines: string[]) => lines.filter((line) => line.startsWith('m='));

function answerTo(offer: string[], { dialect = mcptt(), preferences = {}, end = negotiator(dialect) } = {}) {
  const proposal = end.answer(end.read(sdp(...offer)), { ...PREFERENCES, ...preferences });
  if (proposal) end.settle(proposal);
  return proposal && { ...proposal.agreement, lines: linesOf(end.write(proposal.description)) };
}

function answeredBy(answer: string[], preferences = {}, request = {}) {
  const end = negotiator();
  return end.answered(end.offer({ ...PREFERENCES, ...preferences }, request), sdp(...answer))?.agreement;
}

test('an IPv6 address is compared as the kernel spells it', () => {
  const [line] = negotiator(mcptt(), '::1').read(sdp(...WIDE, 'c=IN IP6 2001:DB8:0:0::1')).lines;
  expect(line).toMatchObject({ rtp: { address: '2001:db8::1' } });
});

describe('our offer', () => {
  test('in MCPTT has both packings, and floor parameters that survive sdp-transform', () => {
    const offer = negotiator().offer(
      { ...PREFERENCES, codecs: ['AMR-WB'] },
      { granted: true, implicitRequest: true },
    );
    expect(linesOf(offer.sdp)).toEqual([
      ...['v=0', 'o=- 1 1 IN IP4 127.0.0.2', 's=-', 'c=IN IP4 127.0.0.2', 't=0 0'],
      ...[
        'm=audio 4000 RTP/AVP 97 98',
        'i=speech',
        'b=AS:41',
        'a=rtpmap:97 AMR-WB/16000/1',
        'a=rtpmap:98 AMR-WB/16000/1',
      ],
      'a=fmtp:97 mode-change-capability=2;max-red=0',
      'a=fmtp:98 octet-align=1;mode-change-capability=2;max-red=0',
      ...['a=ptime:20', 'a=maxptime:240', 'm=application 4002 udp MCPTT'],
      'a=fmtp:MCPTT mc_queueing;mc_priority=5;mc_granted;mc_implicit_request',
    ]);
  });

  test('has in PoC 2 the lines that 1.0 lacks', () => {
    const lines = (release, qoe?) =>
      linesOf(negotiator(poc({ release })).offer({ ...PREFERENCES, priority: 2, qoe }).sdp);
    const [first, second] = [lines(1), lines(2, { profile: 'premium', mandatory: true })];
    expect(first.at(-1)).toBe('a=fmtp:TBCP queuing=1; tb_priority=2; timestamp=1');
    expect(second.filter((line) => !first.includes(line))).toEqual([
      ...['a=poc-qoe:premium mandatory', 'i=speech', 'a=label:1'],
      ...['a=fmtp:TBCP queuing=1; tb_priority=2; timestamp=1; multimedia=1', 'a=floorid:0 mstrm:1'],
    ]);
  });

  test('withdraws and re-adds a stream in its place, and raises the version only on a change', () => {
    const end = negotiator();
    const offers = [{}, {}, { speech: false }, { codecs: ['AMR'] }].map((change) => {
      const offer = end.offer({ ...PREFERENCES, ...change });
      end.settle(end.answered(offer, sdp(...WIDE, MCPTT)));
      const lines = linesOf(offer.sdp);
      return [lines[1].split(' ')[2], ...mLines(lines)].join(' | ');
    });
    expect(offers.map((offer) => offer.replace(' | m=application 4002 udp MCPTT', ' and floor'))).toEqual([
      '1 | m=audio 4000 RTP/AVP 97 98 99 100 and floor',
      '1 | m=audio 4000 RTP/AVP 97 98 99 100 and floor',
      '2 | m=audio 0 RTP/AVP 97 and floor',
      '3 | m=audio 4000 RTP/AVP 99 100 and floor',
    ]);
  });
});

describe('their answer', () => {
  test('decides the packing, the modes, the ports and the packet time', () => {
    const answer = [
      'm=audio 5000 RTP/AVP 98',
      'a=rtpmap:98 AMR-WB/16000',
      'a=fmtp:98 octet-align=1; mode-set=2, 8',
    ];
    const { speech } = answeredBy(
      [...answer, 'a=rtcp:6001 IN IP4 127.0.0.9', 'a=ptime:160', 'a=maxptime:100', MCPTT],
      { modeSet: [0, 1, 2] },
    );
    expect(speech.formats[0]).toEqual({ codec: 'AMR-WB', payloadType: 98, octetAligned: true, modeSet: [2] });
    expect(speech).toMatchObject({
      rtcp: { address: '127.0.0.9', port: 6001 },
      framesPerPacket: 5,
      maySend: true,
    });
  });

  test('grants only what was offered', () => {
    const answer = [
      ...WIDE,
      'm=application 5002 UDP mcptt',
      'a=fmtp:MCPTT mc_queueing:mc_priority=9:mc_granted:mc_ssrc=4294967295:x',
    ];
    expect(answeredBy(answer, { queueing: false }).floor).toMatchObject({
      queueing: false,
      priority: 5,
      granted: false,
      rtpSsrc: 2 ** 32 - 1,
    });
    expect(answeredBy(answer, {}, { granted: true }).floor).toMatchObject({ queueing: true, granted: true });
  });

  test('may reject either stream, or forbid us to send', () => {
    expect(answeredBy(['m=audio 0 RTP/AVP 97', MCPTT]).speech).toBeUndefined();
    expect(answeredBy([...WIDE, 'm=application 0 udp MCPTT'])).toMatchObject({
      floor: undefined,
      floorControlled: false,
    });
    expect(answeredBy([...WIDE, 'a=sendonly', MCPTT]).speech.maySend).toBe(false);
  });
});

describe('our answer', () => {
  test.each([
    ['96 97', 'a=fmtp:96 mode-change-capability=2;max-red=0', false],
    ['97 96', 'a=fmtp:97 octet-align=1;mode-change-capability=2;max-red=0', true],
  ])('to payload types %s keeps the packing of the first', (types, fmtp, octetAligned) => {
    const maps = ['a=rtpmap:96 AMR-WB/16000', 'a=rtpmap:97 AMR-WB/16000', 'a=fmtp:97 octet-align=1'];
    const { lines, speech } = answerTo([`m=audio 5000 RTP/AVP ${types}`, ...maps, MCPTT]);
    expect(lines.filter((line) => line.startsWith('a=fmtp'))).toEqual([fmtp]);
    expect(speech.formats[0].octetAligned).toBe(octetAligned);
  });

  test('repeats a mode-set of one mode', () => {
    expect(answerTo([...WIDE, 'a=fmtp:97 mode-set=0', MCPTT]).lines.join()).toContain(
      'a=fmtp:97 mode-set=0;',
    );
  });

  test.each([
    [['m=audio 5000 RTP/AVP 0 8']],
    [[...WIDE, 'a=fmtp:97 octet-align=1;crc=1']],
    [[...WIDE, 'a=fmtp:97 interleaving=4']],
    [['m=audio 5000 RTP/AVP 97', 'a=rtpmap:97 AMR-WB/16000/2']],
    [['m=audio 5000 RTP/SAVP 97', 'a=rtpmap:97 AMR-WB/16000']],
  ])('is none to %j', (speech) => {
    expect(answerTo([...speech, MCPTT])).toBeUndefined();
  });

  test('keeps the order of the m-lines and rejects the foreign ones, and so does our next offer', () => {
    const end = negotiator(poc());
    const { lines } = answerTo([TBCP, 'm=video 5004 RTP/AVP 31', ...NARROW, 'a=ptime:200'], { end });
    const start = ['m=application 4002 udp TBCP', 'm=video 0 RTP/AVP 31'];
    expect(mLines(lines)).toEqual([...start, 'm=audio 4000 RTP/AVP 97']);
    expect(lines.join()).not.toContain('fmtp:TBCP');
    expect(mLines(linesOf(end.offer(PREFERENCES).sdp))).toEqual([
      ...start,
      'm=audio 4000 RTP/AVP 98 99 97 100',
    ]);
  });

  test.each(['queuing=1;tb_priority=2;timestamp=1', 'queuing=1; priority=2; timestamp=1; mbc_scheme=1'])(
    'reads TBCP parameters written %s',
    (fmtp) => {
      const { floor, lines } = answerTo([...NARROW, TBCP, `a=fmtp:TBCP ${fmtp}`], { dialect: poc() });
      expect(floor).toMatchObject({ queueing: true, priority: 2, timestamps: true });
      expect(lines.at(-1)).toBe('a=fmtp:TBCP queuing=1; tb_priority=2; timestamp=1');
    },
  );

  test("echoes the server's highest priority, yet we ask only for our own", () => {
    const { floor, lines } = answerTo([...WIDE, MCPTT, 'a=fmtp:MCPTT mc_priority=15']);
    expect([lines.at(-1), floor.priority]).toEqual(['a=fmtp:MCPTT mc_priority=15', 5]);
  });

  test.each(['mstrm', 'm-stream'])('takes the floor that %s binds to the speech', (word) => {
    const floors = [TBCP, `a=floorid:0 ${word}:2`, 'm=application 5006 udp TBCP', `a=floorid:1 ${word}:3 1`];
    const { floor, floorControlled, lines } = answerTo([...NARROW, 'a=label:1', ...floors], {
      dialect: poc(),
    });
    expect([floor.endpoint.port, floorControlled]).toEqual([5006, true]);
    expect(mLines(lines).slice(1)).toEqual(['m=application 0 udp TBCP', 'm=application 4002 udp TBCP']);
  });

  test('to a bare payload type keeps the meaning that it had in the session', () => {
    const end = negotiator();
    const bare = ['m=audio 5000 RTP/AVP 97', MCPTT];
    end.settle(end.answered(end.offer({ ...PREFERENCES, octetAligned: true }), sdp(...bare)));
    expect(answerTo(bare, { end }).speech.formats[0].octetAligned).toBe(true);
  });
});

test('an SDP with no version, a broken m-line or endless m-lines is malformed', () => {
  const noVersion = [{ type: 'application/sdp', content: Buffer.from('hello') }];
  for (const parts of [noVersion, sdp('m=audio'), sdp(...Array(17).fill(MCPTT))]) {
    expect(() => negotiator().read(parts)).toThrow(MalformedError);
  }
});

const dialects = fc.constantFrom(mcptt(), poc(), poc({ release: 1 }));
const preferences = fc
  .record({
    codecs: fc.shuffledSubarray(['AMR', 'AMR-WB'], { minLength: 1 }),
    octetAligned: fc.boolean(),
    modeSet: fc.option(fc.subarray([0, 1, 2, 7, 8]), { nil: undefined }),
    ptime: fc.constantFrom(20, 60, 160, 400),
    queueing: fc.boolean(),
    priority: fc.integer({ min: 1, max: 3 }),
  })
  .map((some) => ({ ...PREFERENCES, ...some }));

test('two ends with any preferences come to the same agreement through the text', () => {
  fc.assert(
    fc.property(
      dialects,
      preferences,
      preferences,
      fc.constantFrom('127.0.0.2', '::1'),
      (dialect, ours, theirs, address) => {
        const [near, far] = [negotiator(dialect, address, [4000, 4005, 4002]), negotiator(dialect, address)];
        const offer = near.offer(ours);
        const read = far.read([offer.sdp]);
        expect({ ...read.lines[0], bandwidth: undefined }).toEqual(offer.description.lines[0]);
        const proposal = far.answer(read, theirs);
        expect(Boolean(proposal)).toBe(ours.codecs.some((codec) => theirs.codecs.includes(codec)));
        if (!proposal) return;
        const { speech, floor } = near.answered(offer, [far.write(proposal.description)]).agreement;
        expect(speech.formats[0]).toEqual(proposal.agreement.speech.formats[0]);
        expect(speech.framesPerPacket).toBe(proposal.agreement.speech.framesPerPacket);
        for (const each of [floor, proposal.agreement.floor]) {
          expect(each.queueing).toBe(ours.queueing && theirs.queueing);
          // TBCP may carry priority and time only if the SDP has said so.
          if (dialect.name !== 'mcptt' && !each.queueing)
            expect([each.priority, each.timestamps]).toEqual([undefined, false]);
        }
      },
    ),
  );
});

test('a damaged offer is refused as malformed, or gets an answer that can be read', () => {
  const dialect = poc();
  const offers = preferences.map((each) => negotiator(dialect).offer(each).sdp.content);
  const property = fc.property(mutated(offers), (content) => {
    const end = negotiator(dialect);
    const offer = unlessMalformed(() => end.read([{ type: 'application/sdp', content }]));
    const answer = offer && end.answer(offer, PREFERENCES);
    if (answer) expect(end.read([end.write(answer.description)]).lines).toHaveLength(offer.lines.length);
  });
  fc.assert(property, { numRuns: 1000 });
});
