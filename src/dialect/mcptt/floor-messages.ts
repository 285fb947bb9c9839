import {
  type Ack,
  codeFor,
  type DenyCause,
  type FloorMessage,
  type Indication,
  type QueuePosition,
  type RevokeCause,
} from '../floor.ts';
import { type AppPacket, uint16, uint32, utf8 } from '../rtcp-app.ts';
import { ACK_WANTED, Fields, LONGEST_VALUE, optional16, writeFields } from './fields.ts';

/** Floor control, "MCPT" (TS 24.380 8.2). */

type Type = FloorMessage['type'] | 'ack';

const SUBTYPES = new Map<number, Type>([
  [0, 'request'],
  [1, 'granted'],
  [2, 'taken'],
  [3, 'deny'],
  [4, 'release'],
  [5, 'idle'],
  [6, 'revoke'],
  [8, 'queue-query'],
  [9, 'queue-position'],
  [10, 'ack'],
]);
const NEVER_ACKNOWLEDGED: readonly Type[] = ['request', 'revoke', 'queue-query', 'ack'];

const PRIORITY = 0;
const DURATION = 1;
const REJECT_CAUSE = 2;
const QUEUE_INFO = 3;
const GRANTED_PARTY = 4;
const PERMISSION = 5;
const SEQUENCE = 8;
const SOURCE = 10;
const MESSAGE_TYPE = 12;
const INDICATOR = 13;
const SSRC = 14;

const NOT_QUEUED = 254;
const PLACE_UNKNOWN = 255;
const OTHER_CAUSE = 255;
const FROM_CLIENT = 0;
const FROM_CONTROLLING_FUNCTION = 2;

const DENY_CAUSES = new Map<number, DenyCause>([
  [1, 'busy'],
  [2, 'server-error'],
  [3, 'alone'],
  [4, 'too-soon'],
  [5, 'listen-only'],
  [6, 'no-resources'],
  [7, 'queue-full'],
]);

const REVOKE_CAUSES = new Map<number, RevokeCause>([
  [1, 'alone'],
  [2, 'too-long'],
  [3, 'no-permission'],
  [4, 'pre-empted'],
  [6, 'no-resources'],
  [7, 'by-another-user'],
]);

/** From the highest bit down. */
const INDICATIONS: readonly Indication[] = [
  'normal',
  'broadcast',
  'system',
  'emergency',
  'imminent-peril',
  'queueing',
  'dual-floor',
  'temporary-group',
  'multi-talker',
];

/** Early Release 13 numbered the fields from 102. */
const renumber = (id: number): number =>
  id >= 102 && id <= 106 ? id - 102 : id >= 108 && id <= 116 ? id - 103 : id;

const firstByte = (value: number | undefined): Buffer | undefined =>
  value === undefined ? undefined : Buffer.of(value, 0);

const ssrcValue = (ssrc: number | undefined): Buffer | undefined =>
  ssrc === undefined ? undefined : Buffer.concat([uint32(ssrc), uint16(0)]);

const rejection = (code: number | undefined, phrase = ''): Buffer =>
  Buffer.concat([uint16(code ?? OTHER_CAUSE), utf8(phrase, LONGEST_VALUE - 2)]);

function place({ position }: QueuePosition): number {
  if (position === 'not-queued') return NOT_QUEUED;
  return position === 'unknown' || position >= NOT_QUEUED ? PLACE_UNKNOWN : position;
}

function writeBody(message: FloorMessage | Ack): Buffer {
  const bits = message.indications?.reduce((sum, each) => sum | (0x8000 >> INDICATIONS.indexOf(each)), 0);
  const indicator = [INDICATOR, optional16(bits)] as const;
  switch (message.type) {
    case 'request':
      return writeFields([PRIORITY, firstByte(message.priority)], indicator);
    case 'granted':
      return writeFields(
        [DURATION, optional16(message.seconds)],
        [PRIORITY, firstByte(message.priority)],
        indicator,
        [SSRC, ssrcValue(message.ssrc)],
      );
    case 'taken':
      return writeFields(
        [GRANTED_PARTY, message.talker && utf8(message.talker.uri, LONGEST_VALUE)],
        [PERMISSION, message.mayRequest === undefined ? undefined : uint16(Number(message.mayRequest))],
        [SEQUENCE, optional16(message.sequence)],
        indicator,
        [SSRC, ssrcValue(message.ssrc)],
      );
    case 'deny':
      return writeFields(
        [REJECT_CAUSE, rejection(codeFor(DENY_CAUSES, message.cause), message.phrase)],
        indicator,
      );
    case 'revoke':
      return writeFields(
        [REJECT_CAUSE, rejection(codeFor(REVOKE_CAUSES, message.cause), message.phrase)],
        indicator,
      );
    case 'idle':
      return writeFields([SEQUENCE, optional16(message.sequence)], indicator);
    case 'queue-position':
      return writeFields([QUEUE_INFO, Buffer.of(place(message), message.priority)], indicator);
    case 'release':
      return writeFields(indicator);
    case 'queue-query':
      return writeFields();
    case 'ack':
      return writeFields(
        [SOURCE, uint16(message.fromServer ? FROM_CONTROLLING_FUNCTION : FROM_CLIENT)],
        [MESSAGE_TYPE, firstByte(codeFor<string>(SUBTYPES, message.of))],
      );
  }
}

export function writeFloorMessage(message: FloorMessage | Ack): Omit<AppPacket, 'ssrc'> {
  const ack = message.ackWanted && !NEVER_ACKNOWLEDGED.includes(message.type) ? ACK_WANTED : 0;
  return { name: 'MCPT', subtype: (codeFor(SUBTYPES, message.type) ?? 0) | ack, body: writeBody(message) };
}

function readBody(type: Type, fields: Fields): FloorMessage | Ack | undefined {
  const cause = fields.uint16(REJECT_CAUSE) ?? OTHER_CAUSE;
  const phrase = fields.text(REJECT_CAUSE, 2);
  switch (type) {
    case 'request':
      return { type, priority: fields.byte(PRIORITY) };
    case 'granted':
      return {
        type,
        seconds: fields.uint16(DURATION) || undefined,
        priority: fields.byte(PRIORITY),
        ssrc: fields.uint32(SSRC),
      };
    case 'taken': {
      const uri = fields.text(GRANTED_PARTY);
      const permission = fields.uint16(PERMISSION);
      return {
        type,
        talker: uri === undefined ? undefined : { uri },
        mayRequest: permission === undefined ? undefined : permission !== 0,
        sequence: fields.uint16(SEQUENCE),
        ssrc: fields.uint32(SSRC),
      };
    }
    case 'deny':
      return { type, cause: DENY_CAUSES.get(cause) ?? 'other', phrase };
    case 'revoke':
      return { type, cause: REVOKE_CAUSES.get(cause) ?? 'other', phrase };
    case 'idle':
      return { type, sequence: fields.uint16(SEQUENCE) };
    case 'queue-position': {
      const code = fields.byte(QUEUE_INFO) ?? PLACE_UNKNOWN;
      const position = code === NOT_QUEUED ? 'not-queued' : code === PLACE_UNKNOWN ? 'unknown' : code;
      return { type, position, priority: fields.byte(QUEUE_INFO, 1) ?? 0 };
    }
    case 'release':
    case 'queue-query':
      return { type };
    case 'ack': {
      const of = SUBTYPES.get((fields.byte(MESSAGE_TYPE) ?? 0xff) & ~ACK_WANTED);
      return of && of !== 'ack' ? { type, of, fromServer: Boolean(fields.uint16(SOURCE)) } : undefined;
    }
  }
}

export function readFloorMessage({ subtype, body }: AppPacket): FloorMessage | Ack | undefined {
  const type = SUBTYPES.get(subtype & ~ACK_WANTED);
  const ackWanted = subtype >= ACK_WANTED;
  if (!type || (ackWanted && NEVER_ACKNOWLEDGED.includes(type))) return undefined;
  const fields = new Fields(body, renumber);
  const bits = fields.uint16(INDICATOR);
  const message = readBody(type, fields);
  return (
    message && {
      ...message,
      ...(ackWanted && { ackWanted }),
      ...(bits !== undefined && { indications: INDICATIONS.filter((_, index) => bits & (0x8000 >> index)) }),
    }
  );
}
