import { deepStrictEqual, ok, strictEqual } from 'node:assert';
import { UserError, unlessMalformed } from '../../src/common/errors.ts';
import { decodeWav, encodeWav } from '../../src/device/wav.ts';
import { CONFERENCE_INFO, conferenceInfo, updateRoster } from '../../src/dialect/bodies/conference-info.ts';
import { POC_SETTINGS, pocSettings, readPocSettings } from '../../src/dialect/bodies/poc-settings.ts';
import { RESOURCE_LISTS, readResourceList, resourceList } from '../../src/dialect/bodies/resource-lists.ts';
import type { Dialect } from '../../src/dialect/dialect.ts';
import { MCPTT_INFO, mcpttInfo, readMcpttInfo } from '../../src/dialect/mcptt/info.ts';
import { locationInfo, readLocationInfo } from '../../src/dialect/mcptt/location.ts';
import { PIDF, presence, readPresence } from '../../src/dialect/mcptt/presence.ts';
import { readSdp, writeSdp } from '../../src/dialect/sdp/text.ts';
import { buildAmrPayload, parseAmrPayload } from '../../src/media/amr-payload.ts';
import { buildStun, parseStun } from '../../src/media/ice/stun.ts';
import { buildRtcp, MOST_BLOCKS, parseRtcp } from '../../src/media/rtcp.ts';
import { buildRtp, parseRtp } from '../../src/media/rtp.ts';
import { parseDocument } from '../../src/operator/documents/parse.ts';
import { CookieJar } from '../../src/operator/identity/cookies.ts';
import { readingPage } from '../../src/operator/identity/html-forms.ts';
import { isSignedBy, unverifiedClaims } from '../../src/operator/identity/id-token.ts';
import { parseDigest } from '../../src/sip/digest.ts';
import { formatAddress, parseAddress } from '../../src/sip/messages/address.ts';
import { LARGEST_SDP, type Part, readParts, writeParts } from '../../src/sip/messages/body.ts';
import { Headers } from '../../src/sip/messages/headers.ts';
import { responseTo, SipRequest } from '../../src/sip/messages/message.ts';
import { BadMessage, parseMessage, StreamParser } from '../../src/sip/messages/parser.ts';
import { readSipfrag } from '../../src/sip/messages/sipfrag.ts';
import { Uri } from '../../src/sip/messages/uri.ts';
import { redactSip } from '../../src/trace/redact.ts';
import { mcptt, poc } from '../dialect/builders.ts';
import { READERS } from '../operator/sample-documents.ts';
import { PACKINGS, type Samples } from './samples.ts';
import { SIM_TARGETS } from './sim-targets.ts';

/** Says whether the input was accepted. Any throw is a finding. */
export type Target = (input: Buffer) => boolean;

const DIALECTS = [mcptt(), poc()];

/** What is read can be written, and that reads as the same. Only the first reading may refuse. */
function roundTrip<Value>(
  read: (input: Buffer) => Value | undefined,
  write: (value: Value) => Uint8Array,
): Target {
  return (input) => {
    const value = unlessMalformed(() => read(input));
    if (value !== undefined) deepStrictEqual(read(Buffer.from(write(value))), value);
    return value !== undefined;
  };
}

/** For a writer that tidies, such as by cutting a name short: what it has written once, it writes again the same. */
function settles<Value>(
  read: (input: Buffer) => Value | undefined,
  write: (value: Value) => Uint8Array,
): Target {
  const rewrite = (value: Value) => read(Buffer.from(write(value))) as Value;
  return (input) => {
    const value = unlessMalformed(() => read(input));
    if (value === undefined) return false;
    const tidy = rewrite(value);
    ok(tidy !== undefined, 'what was written cannot be read');
    deepStrictEqual(rewrite(tidy), tidy);
    return true;
  };
}

const anyOf =
  (...targets: Target[]): Target =>
  (input) =>
    targets.map((target) => target(input)).includes(true);

const partOf = (type: string, content: Buffer) => readParts(new Headers([['Content-Type', type]]), content);

const xml = <Value>(
  type: string,
  read: (parts: Part[]) => Value | undefined,
  write: (value: Value) => Part,
) =>
  settles(
    (input) => read(partOf(type, input)),
    (value) => write(value).content,
  );

const floor = ({ floor: protocol }: Dialect) =>
  settles(
    (input) => protocol.decode(input)[0],
    (message) => protocol.encode(message, 1),
  );

/** Every reader that the radio turns on a message, in each dialect. */
function sip(input: Buffer) {
  strictEqual(redactSip(input.toString('latin1')).length, input.length);
  let message: ReturnType<typeof parseMessage>;
  try {
    message = parseMessage(input);
  } catch (error) {
    // The transport catches nothing else.
    if (error instanceof BadMessage) return false;
    throw error;
  }
  const readers = DIALECTS.flatMap(
    ({ call, session, message: forms, service, explain }): (() => unknown)[] =>
      message instanceof SipRequest
        ? [
            () => call.readInvitation(message),
            () => session.readCall(message, []),
            () => forms.read(message),
            () => service.affiliation?.read(message),
          ]
        : [() => call.readAnswer(message, { type: 'prearranged', targets: [] }), () => explain(message)],
  );
  for (const read of [...readers, () => readSipfrag(message.parts)]) unlessMalformed(read);
  for (const [, value] of message.headers.fields) parseDigest(value);
  if (message instanceof SipRequest) strictEqual(responseTo(message, 200, 'ours').callId, message.callId);
  strictEqual(String(parseAddress(formatAddress(message.from)).uri), String(message.from.uri));
  const written = message.toBuffer();
  try {
    deepStrictEqual(parseMessage(written).toBuffer(), written);
  } catch (error) {
    // Writing can add the few bytes that take it over a limit.
    if (!(error instanceof BadMessage && /too large|more than 256/.test(error.message))) throw error;
  }
  return true;
}

function readStream(input: Buffer, size: number) {
  const read: (Buffer | number)[] = [];
  const parser = new StreamParser({
    message: (message) => read.push(message.toBuffer()),
    malformed: ({ status }) => read.push(status),
    ping() {},
  });
  for (let at = 0; at < input.length; at += size) parser.push(input.subarray(at, at + size));
  return read;
}

function stream(input: Buffer) {
  const read = readStream(input, input.length);
  deepStrictEqual(readStream(input, 1 + (input.length % 97)), read);
  return read.some(Buffer.isBuffer);
}

function multipart(input: Buffer) {
  const parts = unlessMalformed(() => partOf('multipart/mixed;boundary=part', input));
  if (!parts) return false;
  const { headers, body } = writeParts(parts);
  const contents = (all: Part[]) => all.map(({ content }) => content);
  deepStrictEqual(contents(readParts(new Headers(headers), body)), contents(parts));
  return true;
}

function wav(input: Buffer) {
  try {
    const pcm = decodeWav(input, 'input');
    ok(pcm.length <= 4 * input.length, 'more sound than the file can hold');
    deepStrictEqual(decodeWav(encodeWav(pcm), 'output'), pcm);
    return true;
  } catch (error) {
    if (error instanceof UserError && !error.message.includes('output')) return false;
    throw error;
  }
}

/** What is read from an operator's document goes into headers, timers and the stored state. */
function documents(input: Buffer) {
  const root = unlessMalformed(() => parseDocument(input));
  const read = root
    ? Object.values(READERS).flatMap((reader) => unlessMalformed(() => reader(root)) ?? [])
    : [];
  JSON.stringify(read, (key, value) => {
    if (typeof value === 'number') ok(Number.isSafeInteger(value) && value >= 0, `${key} is ${value}`);
    if (/^(uri|name|user|emergency)$/.test(key) && value)
      ok(!/\p{Cc}/u.test(value), `${key} is not one line`);
    return value;
  });
  return read.length > 0;
}

/** What an identity server sends: pages, cookies and ID tokens. */
function login(input: Buffer) {
  const text = input.toString();
  const url = new URL('https://id.example.org/login');
  const jar = new CookieJar();
  jar.take(text.split('\n'), url, 0);
  jar.headersFor(url);
  strictEqual(isSignedBy(text, [unverifiedClaims(text), null]), false);
  const steps = readingPage(text);
  let step = steps.next();
  while (!step.done) step = steps.next();
  return step.value.forms.length > 0 || Object.keys(unverifiedClaims(text)).length > 0;
}

const ORIGIN = { address: '127.0.0.1', id: 1, version: 1 };
const ROSTER = { version: 1, members: [{ uri: 'sip:a@b', status: 'connected' }] };

const sdp = anyOf(
  ...DIALECTS.map(({ sdp: forms }) =>
    settles(
      (content) => {
        const read = readSdp([{ type: 'application/sdp', content }], forms);
        // The bandwidth is worked out anew as it is written, for the writer's address family.
        return { ...read, lines: read.lines.map((line) => ({ ...line, bandwidth: undefined })) };
      },
      (description) => Buffer.from(writeSdp(description, forms, ORIGIN)),
    ),
  ),
);

export const TARGETS: Record<keyof Samples, Target> = {
  sip,
  stream,
  uri: roundTrip(
    (input) => {
      const uri = Uri.parse(String(input));
      return { text: String(uri), identity: uri.identity, user: uri.user };
    },
    ({ text }) => Buffer.from(text),
  ),
  multipart,
  xml: anyOf(
    xml(MCPTT_INFO, readMcpttInfo, mcpttInfo),
    xml(PIDF, readPresence, presence),
    xml(RESOURCE_LISTS, readResourceList, resourceList),
    xml(POC_SETTINGS, readPocSettings, (settings) => pocSettings('device', settings)),
    xml(
      locationInfo({ kind: 'request', id: '1' }).type,
      // Five decimals are finer than the wire's steps, so a fix moves by one at each writing.
      (parts) => {
        const info = readLocationInfo(parts);
        if (info?.kind !== 'report' || !info.fix) return info;
        ok(Math.abs(info.fix.latitude) <= 90 && Math.abs(info.fix.longitude) <= 180, 'a place off the earth');
        return { ...info, fix: undefined };
      },
      locationInfo,
    ),
    xml(
      CONFERENCE_INFO,
      (parts) => [updateRoster(ROSTER, parts)].find((roster) => roster !== 'gap'),
      (roster) => conferenceInfo('sip:call@b', roster),
    ),
  ),
  documents,
  login,
  // Only what passes the limit on its size reaches the reader.
  sdp: (input) => input.length <= LARGEST_SDP && sdp(input),
  mcptt: floor(mcptt()),
  tbcp: floor(poc()),
  stun: roundTrip((input) => {
    const { isSignedWith, ...stun } = parseStun(input);
    ok(!isSignedWith('a password that nobody has'), 'a forged signature');
    return stun;
  }, buildStun),
  rtp: roundTrip(parseRtp, buildRtp),
  rtcp: settles(
    (input) => [parseRtcp(input)].find(({ length }) => length > 0),
    (packets) =>
      // One source may give several names, and we write one.
      buildRtcp(
        packets.map((each) =>
          each.type === 'SDES' ? { ...each, names: each.names.slice(0, MOST_BLOCKS) } : each,
        ),
      ),
  ),
  amr: anyOf(
    ...PACKINGS.map((packing) =>
      roundTrip(
        (input) => parseAmrPayload(input, packing),
        (payload) => buildAmrPayload(payload, packing),
      ),
    ),
  ),
  wav,
  ...SIM_TARGETS,
};
