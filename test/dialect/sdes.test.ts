import { describe, expect, test, vi } from 'vitest';
import { mcpttSdp } from '../../src/dialect/mcptt/floor.ts';
import { readCrypto, writeCrypto } from '../../src/dialect/sdp/crypto-attribute.ts';
import { randomKeys } from '../../src/dialect/sdp/key-source.ts';
import { Keying } from '../../src/dialect/sdp/keying.ts';
import { Negotiator } from '../../src/dialect/sdp/negotiator.ts';
import { linesOf, PREFERENCES, sdp } from './builders.ts';

const CM = 'AES_CM_128_HMAC_SHA1_80';
const key = (fill: number, bytes = 30) => `inline:${Buffer.alloc(bytes, fill).toString('base64')}`;
const crypto = (fill: number, tag = 3) => `a=crypto:${tag} ${CM} ${key(fill)}`;
const audio = (profile = 'AVP') => [`m=audio 5000 RTP/${profile} 97`, 'a=rtpmap:97 AMR-WB/16000'];
const FLOOR = 'm=application 5002 udp MCPTT';
const PLAIN = [...audio(), FLOOR];
const keyed = (speech = 1, floor = 2, profile = 'SAVP') => [
  ...audio(profile),
  crypto(speech),
  FLOOR,
  crypto(floor),
];

const secretsIn = (lines: string[]) => lines.flatMap((line) => /inline:\S+/.exec(line) ?? []);

function end(policy: 'off' | 'optional' | 'required') {
  const at = (port: number) => ({ address: '127.0.0.2', port });
  const keying = new Keying(policy === 'off' ? undefined : randomKeys, policy === 'required');
  const negotiator = new Negotiator(mcpttSdp, { rtp: at(4000), rtcp: at(4001), floor: at(4002) }, 1, keying);
  return {
    negotiator,
    /** Gives the mismatch, or the lines of the answer. */
    answers(lines: string[]) {
      const offer = negotiator.read(sdp(...lines));
      const proposal = negotiator.answer(offer, PREFERENCES);
      if (!proposal) return negotiator.mismatch(offer);
      negotiator.settle(proposal);
      return linesOf(negotiator.write(proposal.description));
    },
    /** Gives the mismatch in this answer, or the suites of speech and floor. */
    offers(answer: string[] | ((offer: string[]) => string[])) {
      const offer = negotiator.offer(PREFERENCES);
      const parts = sdp(...(Array.isArray(answer) ? answer : answer(linesOf(offer.sdp))));
      const proposal = negotiator.answered(offer, parts);
      if (!proposal) return negotiator.mismatch(negotiator.read(parts), offer);
      negotiator.settle(proposal);
      const { speech, floor } = proposal.agreement;
      return [speech?.protection?.send.suite, floor?.protection?.send.suite];
    },
    offer: () => linesOf(negotiator.offer(PREFERENCES).sdp),
  };
}

describe('a=crypto', () => {
  test.each([
    [`${key(1)}|2^20|1:4`, [{ lifetime: 2 ** 20, mki: '00000001' }]],
    [`${key(1)}|1066:4`, [{ mki: '0000042a' }]],
    [`${key(1)}|5000`, [{ lifetime: 5000 }]],
    [`${key(1)}|1:1;${key(2)}|2:1`, [{ mki: '01' }, { mki: '02' }]],
    [`${key(1)} WSH=64 FEC_ORDER=FEC_SRTP -x=y`, [{}]],
  ])('%s is read, and written back', (text, keys) => {
    const read = readCrypto(`1 ${CM} ${text}`);
    expect(read).toMatchObject({ tag: 1, suite: CM, keys });
    expect(readCrypto(writeCrypto(read))).toEqual(read);
  });

  test.each([
    ...['UNENCRYPTED_SRTP', 'UNENCRYPTED_SRTCP', 'UNAUTHENTICATED_SRTP', 'KDR=10', 'NEW'].map(
      (name) => `1 ${CM} ${key(1)} ${name}`,
    ),
    ...['|0', '|256:1', '|1:0', '|1:129', `;${key(2)}`, `|1:1;${key(2)}|1:1`, `|1:1;${key(2)}|2:2`, ';'].map(
      (rest) => `1 ${CM} ${key(1)}${rest}`,
    ),
    `1 ${CM} ${key(1, 29)}`,
    `1 ${CM} ${key(1, 31)}`,
    `1 F8_128_HMAC_SHA1_80 ${key(1)}`,
    `x ${CM} ${key(1)}`,
    `1 ${CM}`,
  ])('%s is of no use', (text) => {
    expect(readCrypto(text)).toBeUndefined();
  });

  test('a weakening parameter is seen behind a harmless one', () => {
    const weak = [...audio('SAVP'), `${crypto(1)} WSH=64 UNENCRYPTED_SRTP`, FLOOR, crypto(2)];
    expect(end('optional').answers(weak)).toBe('keys');
  });
});

describe('as offerer', () => {
  test.each([
    ['off', 'RTP/AVP', 0],
    ['optional', 'RTP/AVP', 6],
    ['required', 'RTP/SAVP', 6],
  ] as const)('%s offers %s with %i keys, all different', (policy, profile, count) => {
    const lines = end(policy).offer();
    expect(lines.find((line) => line.startsWith('m=audio'))).toContain(` ${profile} `);
    expect(new Set(secretsIn(lines)).size).toBe(count);
  });

  const [NONE, BOTH] = [
    [undefined, undefined],
    [CM, CM],
  ];
  const SPEECH_ONLY = [...audio(), crypto(1), FLOOR];
  test.each([
    ['optional', 'a plain answer', PLAIN, NONE],
    ['optional', 'keys', keyed(1, 2, 'AVP'), BOTH],
    ['optional', 'a plain floor', SPEECH_ONLY, [CM, undefined]],
    ['optional', 'a suite under the wrong tag', [...audio(), crypto(1, 1), FLOOR], 'keys'],
    ['optional', 'one key for both lines', keyed(1, 1), 'keys'],
    ['required', 'keys', keyed(), BOTH],
    ['required', 'a plain answer', PLAIN, 'plain'],
    ['required', 'a plain floor', SPEECH_ONLY, 'plain'],
    ['required', 'RTP/SAVP with no key', [...audio('SAVP'), FLOOR, crypto(2)], 'keys'],
    ['off', 'keys that it did not ask for', keyed(1, 2, 'AVP'), NONE],
    ['off', 'RTP/SAVP', keyed(), 'unable'],
  ] as const)('%s, given %s', (policy, _, answer, outcome) => {
    expect(end(policy).offers([...answer])).toEqual(outcome);
  });

  test('its own key sent back is refused', () => {
    const echo = (offer: string[]) => [...audio(), offer.find((line) => line.includes(CM)), FLOOR];
    expect(end('optional').offers(echo)).toBe('keys');
  });

  test('a later offer has only the keys in use, and takes no plain answer', () => {
    const radio = end('optional');
    let first: string[] = [];
    radio.offers((offer) => {
      first = offer;
      return keyed();
    });
    expect(secretsIn(radio.offer())).toEqual(secretsIn(first.filter((line) => line.includes(CM))));
    expect(radio.offers(PLAIN)).toBe('plain');
  });

  test('the SDP in a REFER has no keys', () => {
    const { negotiator, offers } = end('required');
    offers(keyed());
    expect(secretsIn(linesOf(negotiator.restate({}, { floorControlled: true })))).toEqual([]);
  });
});

describe('as answerer', () => {
  test('takes the first suite that it has, under its tag and profile, with keys of its own', () => {
    const offer = [
      ...audio('SAVP'),
      `a=crypto:1 F8_128_HMAC_SHA1_80 ${key(9)}`,
      crypto(1, 7),
      crypto(3, 8),
      FLOOR,
      crypto(2),
    ];
    const answer = end('optional').answers(offer) as string[];
    expect(answer.join('\n')).toMatch(
      new RegExp(`RTP/SAVP.*a=crypto:7 ${CM} .*m=application.*a=crypto:3 `, 's'),
    );
    expect(secretsIn(answer).filter((secret) => !secretsIn(offer).includes(secret))).toHaveLength(2);
  });

  test('of two audio lines, takes the protected one', () => {
    const answer = end('optional').answers([...audio(), ...keyed()]) as string[];
    expect(answer.filter((line) => line.startsWith('m=audio'))).toEqual([
      'm=audio 0 RTP/AVP 97',
      'm=audio 4000 RTP/SAVP 97',
    ]);
  });

  test('with SRTP off, echoes no key and refuses RTP/SAVP', () => {
    expect(secretsIn(end('off').answers(keyed(1, 2, 'AVP')) as string[])).toEqual([]);
    expect(end('off').answers(keyed())).toBe('unable');
  });

  test('required refuses a plain offer, or a plain floor', () => {
    expect(end('required').answers(PLAIN)).toBe('plain');
    expect(end('required').answers([...audio('SAVP'), crypto(1), FLOOR])).toBe('plain');
  });

  test('keeps its key while the peer does, and changes it when the peer does', () => {
    const radio = end('optional');
    const first = radio.answers(keyed()) as string[];
    expect(radio.answers(keyed())).toEqual(first);
    const [speech, floor] = secretsIn(radio.answers(keyed(5, 2)) as string[]);
    expect([speech === secretsIn(first)[0], floor === secretsIn(first)[1]]).toEqual([false, true]);
  });

  test('a floor that is protected never becomes plain, though the speech stays protected', () => {
    const radio = end('optional');
    radio.answers(keyed());
    expect(radio.answers([...audio('SAVP'), crypto(1), FLOOR])).toBe('plain');
  });

  test('a session may become protected, and never plain again, even after its speech was withdrawn', () => {
    const radio = end('optional');
    expect(secretsIn(radio.answers(PLAIN) as string[])).toEqual([]);
    expect(secretsIn(radio.answers(keyed()) as string[])).toHaveLength(2);
    expect(radio.answers(PLAIN)).toBe('plain');
    expect(radio.answers(['m=audio 0 RTP/SAVP 97', FLOOR, crypto(2)])).toContain('m=audio 0 RTP/SAVP 97');
    expect(radio.answers([...audio(), FLOOR, crypto(2)])).toBe('plain');
  });
});

test('libsrtp2 is loaded only where keys may go, and its absence is logged', () => {
  const platform = { srtp: { problem: vi.fn(() => 'It is missing.') }, log: { error: vi.fn() } };
  expect([
    Keying.under('off', true, platform).keyed,
    Keying.under('optional', false, platform).keyed,
  ]).toEqual([false, false]);
  expect(platform.srtp.problem).not.toHaveBeenCalled();
  expect(Keying.under('optional', true, platform).keyed).toBe(false);
  expect(platform.log.error).toHaveBeenCalledWith({}, 'It is missing.');
});
