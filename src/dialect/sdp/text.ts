import { isIP } from 'node:net';
import { type MediaDescription, parse, type SessionDescription, write } from 'sdp-transform';
import { MalformedError } from '../../common/errors.ts';
import { canonicalAddress, isUnspecified } from '../../common/network.ts';
import { type CodecName, RTP_CLOCK_RATE, type SpeechFormat } from '../../common/speech-format.ts';
import { findPart, type Part, SDP } from '../../sip/messages/body.ts';
import { namesNoHost } from '../../sip/sdp-hosts.ts';
import { readAmrFormat, writeAmrFormat } from './amr-format.ts';
import { neededKilobits, readBandwidth } from './bandwidth.ts';
import { type Crypto, readCrypto, writeCrypto } from './crypto-attribute.ts';
import {
  type Description,
  type Line,
  profileOf,
  type SdpForms,
  type SpeechLine,
  wholeNumber,
} from './description.ts';
import { readIce, writeMediaIce, writeSessionIce } from './ice-attributes.ts';

type Media = SessionDescription['media'][number];

const MOST_MEDIA_LINES = 16;
const MOST_CRYPTOS = 16;
const FIRST_DYNAMIC_TYPE = 96;

const unknownAttributes = ({ invalid }: Pick<MediaDescription, 'invalid'>): string[] =>
  (invalid ?? []).map(({ value }) => String(value));

const portOf = (port: unknown): number | undefined => wholeNumber(String(port), 65_535) || undefined;

/** sdp-transform reads neither a number of ports, as in `5000/2`, nor a name with a hyphen or a dot. */
function readMediaLines(text: string): Pick<Media, 'type' | 'port' | 'protocol' | 'payloads'>[] {
  return (text.match(/^m=.*/gm) ?? []).map((line) => {
    const [, type, port, protocol, payloads = ''] =
      /^m=([!-~]+) (\d+)(?:\/\d+)? ([!-~]+)(?: (.*))?$/.exec(line) ?? [];
    if (!type || !protocol) throw new MalformedError('bad m-line in the SDP');
    return { type, port: Number(port), protocol, payloads };
  });
}

/** With single blanks and line feeds, which is all that sdp-transform matches. */
const tidy = (text: string): string =>
  text
    .split(/[\r\n\u2028\u2029]+/)
    .map((line) => line.replace(/[ \t]+/g, ' ').trimEnd())
    .join('\n');

const payloadTypesOf = ({ payloads = '' }: Media): number[] => [
  ...new Set(payloads.split(' ').flatMap((text) => wholeNumber(text, 127) ?? [])),
];

/** For each m-line. sdp-transform would drop all but the first session parameter. */
function readCryptos(text: string): (Crypto[] | undefined)[] {
  const found: (Crypto[] | undefined)[] = [];
  for (const line of text.split('\n')) {
    if (line.startsWith('m=')) found.push(undefined);
    if (found.length === 0 || !/^a=crypto:/i.test(line)) continue;
    const cryptos = found.pop() ?? [];
    const crypto = cryptos.length < MOST_CRYPTOS && readCrypto(line.slice('a=crypto:'.length));
    found.push(crypto ? [...cryptos, crypto] : cryptos);
  }
  return found;
}

const cryptoAttributes = ({ crypto = [] }: { crypto?: readonly Crypto[] }): string[] =>
  crypto.map((each) => `crypto:${writeCrypto(each)}`);

function readFormats(media: Media, forms: SdpForms, offered: readonly SpeechFormat[]): SpeechFormat[] {
  return payloadTypesOf(media).flatMap((type) => {
    // With the marker set, these would be taken for RTCP (RFC 5761 4).
    if (type >= 64 && type < FIRST_DYNAMIC_TYPE) return [];
    const map = media.rtp.find(({ payload }) => payload === type);
    const fmtp = media.fmtp.flatMap(({ payload, config }) => (payload === type ? [config] : [])).join(';');
    const ours = offered.find(({ payloadType }) => payloadType === type);
    if (!map && type < FIRST_DYNAMIC_TYPE) return [];
    if (!map && ours && !fmtp) return [ours];
    const name = String(map?.codec ?? ours?.codec ?? forms.mandatoryCodec).toUpperCase();
    if (!Object.hasOwn(RTP_CLOCK_RATE, name) || Number(map?.encoding ?? 1) !== 1) return [];
    const codec = name as CodecName;
    if (map?.rate !== undefined && map.rate !== RTP_CLOCK_RATE[codec]) return [];
    return readAmrFormat(codec, type, fmtp) ?? [];
  });
}

function readLine(
  media: Media,
  session: SessionDescription,
  forms: SdpForms,
  offered: readonly SpeechFormat[],
  crypto: Crypto[] | undefined,
  resolved: Part['addresses'],
): Line {
  const numeric = (host = ''): string =>
    namesNoHost(host) ? '::' : canonicalAddress(resolved?.get(host) ?? String(host));
  const address = numeric(media.connection?.ip ?? session.connection?.ip);
  const port = isIP(address) ? portOf(media.port) : undefined;
  const { type, protocol, payloads = '' } = media;
  const shape = `${type} ${protocol}`.toLowerCase();
  const [isRtp, secure, feedback] = /^audio rtp\/(s)?avp(f)?$/.exec(shape) ?? [];
  const formats = isRtp ? readFormats(media, forms, offered) : [];
  if (port && formats.length > 0) {
    const rtcpAddress = numeric(media.rtcp?.address);
    // These belong to a stream, but some servers put them before the first.
    const { ptime, maxptime } = { ...session, ...media };
    const otherTypes = payloadTypesOf(media).filter((type) =>
      formats.every((each) => each.payloadType !== type),
    );
    return {
      kind: 'speech',
      savp: secure ? true : undefined,
      avpf: feedback ? true : undefined,
      crypto,
      ice: readIce(media, session, { address, port }),
      rtp: { address, port },
      rtcp: {
        address: isIP(rtcpAddress) ? rtcpAddress : address,
        port: portOf(media.rtcp?.port) ?? port + 1,
      },
      formats,
      direction: isUnspecified(address) ? 'inactive' : (media.direction ?? session.direction ?? 'sendrecv'),
      ptime: Number(ptime) || undefined,
      maxptime: Number(maxptime) || undefined,
      label: media.label?.toString(),
      bandwidth: readBandwidth(media.bandwidth, session.bandwidth),
      otherTypes: otherTypes.length > 0 ? otherTypes : undefined,
    };
  }
  if (port && shape === 'application udp' && payloads.toUpperCase() === forms.floorFormat) {
    // sdp-transform takes only numbered formats, and leaves this fmtp among the unknown attributes.
    const prefix = `FMTP:${forms.floorFormat}`;
    const fmtps = unknownAttributes(media).filter((line) => line.toUpperCase().startsWith(prefix));
    // Its types say that this is a string.
    const bound = media.bfcpFloorId as unknown as { id: unknown; mStream: unknown } | undefined;
    return {
      kind: 'floor',
      crypto,
      ice: readIce(media, session, { address, port }),
      endpoint: { address, port },
      parameters: forms.readFloor(fmtps.map((line) => line.slice(prefix.length)).join(';')),
      binding: bound && { id: String(bound.id), labels: String(bound.mStream).split(' ') },
    };
  }
  return { kind: 'unused', media: type, protocol, formats: payloads || '0', wanted: media.port !== 0 };
}

/**
 * The SDP among `parts`, if there is any.
 * @param offered our formats, which give meaning to payload types that come with no rtpmap
 */
export function readSdp(
  parts: readonly Part[],
  forms: SdpForms,
  offered: readonly SpeechFormat[] = [],
): Description | undefined {
  const part = findPart(parts, SDP);
  if (!part) return undefined;
  const text = tidy(part.content.toString());
  const session = parse(text);
  if (session.version !== 0) throw new MalformedError('the SDP has no v=0 line');
  // One that is whole may have no streams (RFC 3264 5).
  if (session.media.length === 0 && !session.timing) throw new MalformedError('the SDP has no m-line');
  if (session.media.length > MOST_MEDIA_LINES)
    throw new MalformedError(`more than ${MOST_MEDIA_LINES} m-lines`);
  const qoe = unknownAttributes(session).find((line) => line.startsWith('poc-qoe:'));
  const [profile, strength] = qoe?.slice('poc-qoe:'.length).toLowerCase().split(/\s+/) ?? [];
  const cryptos = readCryptos(text);
  const mediaLines = readMediaLines(text);
  const [start = 0, stop = 0] = [session.timing?.start, session.timing?.stop].map((time) =>
    wholeNumber(String(time), Number.MAX_SAFE_INTEGER),
  );
  return {
    lines: session.media.map((media, place) =>
      readLine({ ...media, ...mediaLines[place] }, session, forms, offered, cryptos[place], part.addresses),
    ),
    qoe: profile ? { profile, mandatory: strength === 'mandatory' } : undefined,
    timing: start || stop ? { start, stop } : undefined,
  };
}

function writeSpeech(line: SpeechLine, forms: SdpForms, unlimited: boolean): Media {
  const { rtp, rtcp, formats, direction, ptime, maxptime, label } = line;
  return {
    type: 'audio',
    port: rtp.port,
    protocol: profileOf(line),
    payloads: formats.map(({ payloadType }) => payloadType).join(' '),
    description: forms.namesSpeech ? 'speech' : undefined,
    bandwidth: unlimited ? undefined : [{ type: 'AS', limit: neededKilobits(line) }],
    rtp: formats.map(({ payloadType, codec }) => ({
      payload: payloadType,
      codec,
      rate: RTP_CLOCK_RATE[codec],
      encoding: 1,
    })),
    fmtp: formats.map((format) => ({ payload: format.payloadType, config: writeAmrFormat(format) })),
    rtcp: rtcp.port === rtp.port + 1 ? undefined : { port: rtcp.port },
    direction: direction === 'sendrecv' ? undefined : direction,
    ptime,
    maxptime,
    label,
    invalid: cryptoAttributes(line).map((value) => ({ value })),
  };
}

function writeLine(line: Line, forms: SdpForms, unlimited: boolean): Media {
  if (line.kind === 'speech') return writeSpeech(line, forms, unlimited);
  const bare = { rtp: [], fmtp: [] };
  if (line.kind === 'unused') {
    return { ...bare, type: line.media, port: 0, protocol: line.protocol, payloads: line.formats };
  }
  const parameters = forms.writeFloor(line.parameters);
  const attributes = [
    ...(parameters ? [`fmtp:${forms.floorFormat} ${parameters}`] : []),
    ...(line.binding ? [`floorid:${line.binding.id} mstrm:${line.binding.labels.join(' ')}`] : []),
    ...cryptoAttributes(line),
  ];
  return {
    ...bare,
    type: 'application',
    port: line.endpoint.port,
    protocol: 'udp',
    payloads: forms.floorFormat,
    invalid: attributes.map((value) => ({ value })),
  };
}

interface Origin {
  readonly address: string;
  readonly id: number;
  readonly version: number;
}

export function writeSdp(
  { lines, qoe, timing = { start: 0, stop: 0 }, unlimited = false }: Description,
  forms: SdpForms,
  { address, id, version }: Origin,
): string {
  const ipVer = isIP(address);
  const ice = writeSessionIce(lines);
  return write({
    ...ice,
    version: 0,
    origin: { username: '-', sessionId: id, sessionVersion: version, netType: 'IN', ipVer, address },
    name: '-',
    connection: { version: ipVer, ip: address },
    timing,
    invalid: qoe && [{ value: `poc-qoe:${qoe.profile}${qoe.mandatory ? ' mandatory' : ''}` }],
    media: lines.map((line) => ({ ...writeLine(line, forms, unlimited), ...writeMediaIce(line, ice) })),
  });
}
