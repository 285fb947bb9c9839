import { FRAME_BITS } from '../../src/common/speech-format.ts';
import { encodeWav } from '../../src/device/wav.ts';
import { buildAmrPayload } from '../../src/media/amr-payload.ts';
import { buildStun } from '../../src/media/ice/stun.ts';
import { buildRtcp } from '../../src/media/rtcp.ts';
import { parseMessage } from '../../src/sip/messages/parser.ts';
import { hex } from '../dialect/builders.ts';
import { MCPTT_EXAMPLES, TBCP_EXAMPLES } from '../dialect/control-examples.ts';
import { SAMPLE_DOCUMENTS } from '../operator/sample-documents.ts';
import { DIALECTS } from '../support/station.ts';
import { episode } from './episode.ts';
import { simSamples } from './sim-targets.ts';

export const PACKINGS = (['AMR', 'AMR-WB'] as const).flatMap((codec) =>
  [false, true].map((octetAligned) => ({ codec, octetAligned })),
);

const inline = (bytes: number) => `inline:${Buffer.alloc(bytes, bytes).toString('base64')}`;
const SDES = [
  `a=crypto:1 AEAD_AES_256_GCM ${inline(44)}|2^20\r\n`,
  `a=crypto:2 AES_CM_128_HMAC_SHA1_80 ${inline(30)}|1000|1:4;${inline(30)}|2:4 WSH=64\r\n`,
].join('');

const ICE = 'a=ice-ufrag:Xq3f\r\na=ice-pwd:k8Jd02mPzL5vTnRw7YcB1e\r\n';

/** A message, and the same with no fingerprint, which would refuse nearly every mutation. */
function stun(message) {
  const whole = buildStun({ id: '0123456789abcdef01234567', ...message }, 'password');
  const bare = Buffer.from(whole.subarray(0, -8));
  bare.writeUInt16BE(bare.length - 20, 2);
  return [whole, bare];
}

const texts = (...each: string[]) => each.map((text) => Buffer.from(text));

const distinct = (all: Buffer[], keyOf = (bytes: Buffer) => bytes.toString('latin1')) => [
  ...new Map(all.map((bytes) => [keyOf(bytes), bytes])).values(),
];

function wav(tag: number, channels: number, rate: number, bits: number) {
  const file = encodeWav(Int16Array.from({ length: 48 }, (_, index) => 600 * index));
  for (const [at, value] of [
    [20, tag],
    [22, channels],
    [24, rate],
    [34, bits],
  ])
    file.writeUInt16LE(value, at);
  return file;
}

/** With the padding of RFC 3550 6.4.1, which no floor server uses. */
function padded(packet: Buffer) {
  const longer = Buffer.concat([packet, Buffer.of(0, 0, 0, 4)]);
  longer[0] |= 0x20;
  longer.writeUInt16BE(longer.length / 4 - 1, 2);
  return longer;
}

const block = {
  ...{ ssrc: 2, fractionLost: 3, packetsLost: -4, highestSequence: 5 },
  ...{ jitter: 6, lastSenderReport: 7, delaySinceSenderReport: 8 },
};
const sender = { ntpTime: 1n << 63n, timestamp: 1, packets: 2, octets: 3 };

/** Valid input of every kind: what radios and the lab say to each other, and forms that they never use. */
export async function gatherSamples() {
  const sent: Buffer[] = [];
  for (const dialect of DIALECTS) sent.push(...(await episode(dialect, 1, 0)).sent);
  const isSip = (bytes: Buffer) => bytes.includes('SIP/2.0');
  const sip = distinct(sent.filter(isSip), (bytes) => `${bytes.subarray(0, 12)} ${bytes.length >> 5}`);
  const messages = sip.map(parseMessage);
  const bodies = (type: RegExp) =>
    distinct(
      messages.flatMap(({ parts }) =>
        parts.filter((part) => type.test(part.type)).map(({ content }) => content),
      ),
    );
  const binary = (wanted: (second: number) => boolean) =>
    distinct(
      sent.filter((bytes) => bytes[0] >> 6 === 2 && wanted(bytes[1])),
      (bytes) => `${bytes[0]} ${bytes[1]} ${bytes.length}`,
    );
  const examples = (all: typeof MCPTT_EXAMPLES) => all.flatMap(([words]) => [hex(words), padded(hex(words))]);
  const apps = binary((type) => type === 204);
  return {
    sip,
    stream: sip.map((bytes, index) =>
      Buffer.concat([bytes, ...texts('\r\n\r\n'), sip.at(index - 1) as Buffer]),
    ),
    uri: distinct([
      ...messages.flatMap(({ from, to, contact }) =>
        texts(...[from, to, contact ?? to].map(({ uri }) => `${uri}`)),
      ),
      ...texts(
        'sips:a%20b:pw@[::1]:5061;lr;x=%41?Subject=a%0Ab&body=c',
        'tel:+15551234;phone-context=x',
        'cid:a@b',
      ),
    ]),
    multipart: [
      ...messages.map(({ body }) => body).filter((body) => body.includes('--part\r\n')),
      ...texts(
        'hi\n--part \nContent-Type: multipart/related;boundary="b"\n\n--b\nContent-ID: <a>\n\nx\n--b--\n--part--',
      ),
    ],
    xml: [
      ...bodies(/xml/),
      ...texts(
        '<conference-info state="partial" version="2"><users><user entity="sip:a@b" state="deleted"/></users></conference-info>',
        '<location-info><Configuration><PeriodicReport><![CDATA[30]]></PeriodicReport></Configuration></location-info>',
      ),
    ],
    login: texts(
      '<form method=post action="/a?b&amp;c"><input type=hidden name=t value=&#x41;><input name=u><input type=password name=p><button name=go>In</button></form>',
      'a=1; Path=/login; Max-Age=5\nb=; Expires=Thu, 01 Jan 1970 00:00:00 GMT\n<form><script>"</form>"</script></form>',
      `${['{"alg":"ES256","kid":"1"}', '{"kty":"EC","crv":"P-256","x":"AA","y":"AA"}'].map((part) => Buffer.from(part).toString('base64url')).join('.')}.AAAA`,
    ),
    documents: texts(...Object.values(SAMPLE_DOCUMENTS)),
    sdp: [
      ...bodies(/sdp/),
      ...texts(
        `v=0\r\nc=IN IP4 127.0.0.1\r\na=ice-lite\r\n${ICE}m=audio 4000 RTP/AVP 97\r\n` +
          `a=candidate:1 1 UDP 2130706431 127.0.0.1 4000 typ host\r\n` +
          'a=candidate:2 2 udp 1694498814 192.0.2.3 9 typ srflx raddr 10.0.0.1 rport 4001\r\n',
      ),
      ...bodies(/sdp/)
        .slice(0, 6)
        .map((sdp) =>
          Buffer.from(
            String(sdp)
              .replaceAll('/AVP', '/SAVP')
              .replace(/^m=.*\r\n/gm, `$&${SDES}`),
          ),
        ),
      ...texts(
        [
          ...[
            'v=0',
            'c=IN IP6 ::1',
            'a=poc-qoe:premium mandatory',
            'm=audio 4000 RTP/AVP 0 97',
            'a=sendonly',
          ],
          ...[
            'a=rtpmap:97 AMR/8000/1',
            'a=fmtp:97 mode-set=0, 2; octet-align = 1',
            'a=rtcp:9 IN IP4 127.0.0.1',
          ],
          ...['m=video 0 RTP/AVP 31', 'm=application 4002 udp TBCP', 'a=fmtp:TBCP queuing=1', ''],
        ].join('\r\n'),
      ),
    ],
    mcptt: [...examples(MCPTT_EXAMPLES), ...apps.filter((bytes) => bytes.includes('MCP'))],
    tbcp: [...examples(TBCP_EXAMPLES), ...apps.filter((bytes) => bytes.includes('PoC1'))],
    stun: [
      { kind: 'request', username: 'them:us', priority: 1, controlling: 2n ** 63n, useCandidate: true },
      { kind: 'success', mapped: { address: '2001:db8::1', port: 4000 } },
      { kind: 'error', errorCode: 487 },
      { kind: 'indication' },
    ].flatMap(stun),
    rtp: [
      ...binary((type) => (type & 0xe0) !== 0xc0),
      hex('b1e00001 00000002 00000003 00000004 bede0001 10ff0000 f07c0002'),
    ],
    rtcp: [
      ...binary((type) => type === 200 || type === 201),
      buildRtcp([{ type: 'SR', ssrc: 1, sender, blocks: [block, block] }]),
      buildRtcp([{ type: 'SDES', names: [{ ssrc: 1, cname: 'a@b' }] }]),
      buildRtcp([{ type: 'BYE', sources: [1, 2] }]),
    ],
    amr: PACKINGS.flatMap((packing) =>
      FRAME_BITS[packing.codec].map((bits, type) => {
        const frame = { type, bits: new Uint8Array(Math.ceil(bits / 8)).fill(0xa5) };
        return Buffer.from(buildAmrPayload({ cmr: 15, frames: Array(1 + (type % 3)).fill(frame) }, packing));
      }),
    ),
    ...simSamples(),
    wav: [
      ...[8, 16, 24, 32].map((bits) => wav(1, 2, 16_000, bits)),
      ...[wav(3, 1, 48_000, 32), wav(3, 1, 16_000, 64), wav(6, 1, 8000, 8), wav(7, 1, 8000, 8)],
    ],
  };
}

export type Samples = Awaited<ReturnType<typeof gatherSamples>>;
