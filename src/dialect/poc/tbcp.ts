import { MalformedError } from '../../common/errors.ts';
import { ANONYMOUS } from '../call.ts';
import {
  type ConnectResult,
  type ControlMessage,
  codeFor,
  type DenyCause,
  type RevokeCause,
} from '../floor.ts';
import { type AppPacket, padded, uint16, uint32, utf8 } from '../rtcp-app.ts';
import { readConnect, writeConnect } from './connect.ts';
import { CNAME, item, NAME, readItems, textItem } from './items.ts';
import type { DispatchBits } from './profile.ts';

/** The Talk Burst Control Protocol of OMA PoC User Plane 1.0. MBCP, in 2.x, has the same messages. */

export const APP_NAME = 'PoC1';

const TAKEN_WITH_ACK = 18;
const SUBTYPES = new Map<number, ControlMessage['type']>([
  [0, 'request'],
  [1, 'granted'],
  [2, 'taken'],
  [3, 'deny'],
  [4, 'release'],
  [5, 'idle'],
  [6, 'revoke'],
  [7, 'ack'],
  [8, 'queue-query'],
  [9, 'queue-position'],
  [11, 'disconnect'],
  [15, 'connect'],
  [TAKEN_WITH_ACK, 'taken'],
]);

const PARTICIPANTS = 100;
const TALK_LIMIT = 101;
const PRIORITY = 102;
const PRESSED_AT = 103;

const UNLIMITED = 0xffff;
const UNKNOWN_PLACE = 0xffff;
const UNKNOWN_SSRC = 0xffff_ffff;
const IGNORE_SEQUENCE = 0x8000;
const NTP_EPOCH_MS = Date.UTC(1900, 0, 1);

const DENY_CAUSES = new Map<number, DenyCause>([
  [1, 'busy'],
  [2, 'server-error'],
  [3, 'alone'],
  [4, 'too-soon'],
  [5, 'listen-only'],
  [6, 'no-resources'],
]);

const REVOKE_CAUSES = new Map<number, RevokeCause>([
  [1, 'alone'],
  [2, 'too-long'],
  [3, 'no-permission'],
  [4, 'pre-empted'],
  [6, 'no-resources'],
]);

const RESULTS = new Map<number, ConnectResult>([
  [0, 'accepted'],
  [1, 'busy'],
  [2, 'not-accepted'],
]);

const numberItem = (id: number, value: number | undefined): Buffer =>
  item(id, value === undefined ? undefined : uint16(value));

function ntp(wall: number): Buffer {
  const ms = wall - NTP_EPOCH_MS;
  return Buffer.concat([
    uint32(Math.floor(ms / 1000) % 2 ** 32),
    uint32(Math.round(((ms % 1000) / 1000) * 2 ** 32)),
  ]);
}

/** The seconds wrap in 2036; those with the top bit clear come after that (RFC 4330 3). */
function wallTime(bytes: Buffer): number {
  const seconds = bytes.readUInt32BE();
  const fraction = Math.round((1000 * bytes.readUInt32BE(4)) / 2 ** 32);
  return NTP_EPOCH_MS + 1000 * (seconds < 2 ** 31 ? seconds + 2 ** 32 : seconds) + fraction;
}

function writeBody(message: ControlMessage, bits: DispatchBits): Buffer[] {
  switch (message.type) {
    case 'request':
      return [
        numberItem(PRIORITY, message.priority),
        item(PRESSED_AT, message.pressedAt === undefined ? undefined : ntp(message.pressedAt)),
      ];
    case 'granted':
      return [
        numberItem(TALK_LIMIT, message.seconds ?? UNLIMITED),
        numberItem(PARTICIPANTS, message.participants),
      ];
    case 'taken': {
      const { talker, ssrc = UNKNOWN_SSRC } = message;
      const who = [uint32(ssrc), textItem(CNAME, talker?.uri ?? ANONYMOUS), textItem(NAME, talker?.name)];
      return [padded(Buffer.concat(who)), numberItem(PARTICIPANTS, message.participants)];
    }
    case 'deny': {
      const phrase = utf8(message.phrase ?? '', 255);
      return [Buffer.of(codeFor(DENY_CAUSES, message.cause) ?? 1, phrase.length), phrase];
    }
    case 'release':
      return [
        uint16(message.lastSequence ?? 0),
        uint16(message.lastSequence === undefined ? IGNORE_SEQUENCE : 0),
      ];
    case 'revoke':
      return [uint16(codeFor(REVOKE_CAUSES, message.cause) ?? 4), uint16(message.retryAfter ?? 0)];
    case 'ack': {
      const subtype = message.of === 'taken' ? TAKEN_WITH_ACK : (codeFor(SUBTYPES, message.of) ?? 0);
      return [uint16((subtype << 11) | (codeFor(RESULTS, message.result ?? 'accepted') ?? 0)), uint16(0)];
    }
    case 'queue-position': {
      const { position } = message;
      const place = position === 'not-queued' ? 0 : position === 'unknown' ? UNKNOWN_PLACE : position;
      return [Buffer.of(message.priority), uint16(place)];
    }
    case 'connect':
      return [writeConnect(message, bits)];
    case 'idle':
    case 'queue-query':
    case 'disconnect':
      return [];
  }
}

export function writeTbcp(message: ControlMessage, bits: DispatchBits): Omit<AppPacket, 'ssrc'> {
  const subtype =
    message.type === 'taken' && message.ackWanted ? TAKEN_WITH_ACK : codeFor(SUBTYPES, message.type);
  return { name: APP_NAME, subtype: subtype ?? 0, body: Buffer.concat(writeBody(message, bits)) };
}

function itemsOf(bytes: Buffer): {
  bytes(id: number, least?: number): Buffer | undefined;
  number(id: number): number | undefined;
} {
  const items = readItems(bytes);
  const find = (id: number, least = 0): Buffer | undefined =>
    items.find((each) => each.id === id && each.value.length >= least)?.value;
  return { bytes: find, number: (id) => find(id, 2)?.readUInt16BE() };
}

const SHORTEST_BODY: Partial<Record<ControlMessage['type'], number>> = {
  taken: 4,
  deny: 2,
  release: 4,
  revoke: 4,
  ack: 2,
  'queue-position': 3,
};

export function readTbcp({ subtype, body }: AppPacket, bits: DispatchBits): ControlMessage | undefined {
  const type = SUBTYPES.get(subtype);
  if (!type) return undefined;
  if (body.length < (SHORTEST_BODY[type] ?? 0)) throw new MalformedError('a TBCP message is too short');
  switch (type) {
    case 'request': {
      const items = itemsOf(body);
      const time = items.bytes(PRESSED_AT, 8);
      return { type, priority: items.number(PRIORITY), pressedAt: time && wallTime(time) };
    }
    case 'granted': {
      const items = itemsOf(body);
      const limit = items.number(TALK_LIMIT);
      return {
        type,
        seconds: limit === UNLIMITED ? undefined : limit || undefined,
        participants: items.number(PARTICIPANTS),
      };
    }
    case 'taken': {
      const items = itemsOf(body.subarray(4));
      const uri = items.bytes(CNAME, 1)?.toString();
      return {
        type,
        ssrc: body.readUInt32BE() === UNKNOWN_SSRC ? undefined : body.readUInt32BE(),
        talker: uri === undefined ? undefined : { uri, name: items.bytes(NAME, 1)?.toString() },
        participants: items.number(PARTICIPANTS),
        ...(subtype === TAKEN_WITH_ACK && { ackWanted: true }),
      };
    }
    case 'deny': {
      const phrase = body.toString('utf8', 2, 2 + body.readUInt8(1)) || undefined;
      return { type, cause: DENY_CAUSES.get(body.readUInt8(0)) ?? 'other', phrase };
    }
    case 'release':
      return { type, lastSequence: body.readUInt16BE(2) & IGNORE_SEQUENCE ? undefined : body.readUInt16BE() };
    case 'revoke':
      return {
        type,
        cause: REVOKE_CAUSES.get(body.readUInt16BE()) ?? 'other',
        retryAfter: body.readUInt16BE(2) || undefined,
      };
    case 'ack': {
      const of = SUBTYPES.get(body.readUInt16BE() >> 11);
      const result = RESULTS.get(body.readUInt16BE() & 0x7ff) ?? 'not-accepted';
      return of && of !== 'ack' ? { type, of, result } : undefined;
    }
    case 'queue-position': {
      const place = body.readUInt16BE(1);
      const position = place === 0 ? 'not-queued' : place === UNKNOWN_PLACE ? 'unknown' : place;
      return { type, position, priority: body.readUInt8(0) };
    }
    case 'connect':
      return readConnect(body, bits);
    case 'disconnect':
      return { type, ackWanted: true };
    case 'idle':
    case 'queue-query':
      return { type };
  }
}
