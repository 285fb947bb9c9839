import type { CallType } from '../call.ts';
import { type Ack, type Connect, type ConnectResult, codeFor, type Disconnect } from '../floor.ts';
import { parseWarning } from '../refusal.ts';
import { type AppPacket, uint16, utf8 } from '../rtcp-app.ts';
import { ACK_WANTED, Fields, LONGEST_VALUE, optional16, writeFields } from './fields.ts';

/** Call control over a pre-established session, "MCPC" (TS 24.380 8.3). */

const CONNECT = 0;
const DISCONNECT = 1;
const ACKNOWLEDGE = 2;

const MEDIA_STREAMS = 0;
const SESSION_IDENTITY = 1;
const WARNING_TEXT = 2;
const GROUP_IDENTITY = 3;
const ANSWER_STATE = 4;
const INVITING_USER = 5;
const REASON_CODE = 6;
const REASON_CAUSE = 7;

const SESSION_TYPES = new Map<number, CallType | undefined>([
  [1, 'private'],
  [3, 'prearranged'],
  [4, 'chat'],
]);

const RESULTS = new Map<number, ConnectResult>([
  [0, 'accepted'],
  [1, 'busy'],
  [2, 'not-accepted'],
]);

const CAUSES = new Map<number, Disconnect['cause']>([
  [0, 'busy'],
  [1, 'security'],
  [2, 'security'],
  [3, 'security'],
]);

/** No Reason Cause says this, so it goes as a Warning Text, which a client that expects none ignores. */
const DECLINED = '110 user declined the call invitation';

const text = (value: string | undefined): Buffer | undefined =>
  value === undefined ? undefined : utf8(value, LONGEST_VALUE);

const session = (type: CallType | undefined, identity = ''): Buffer =>
  Buffer.concat([Buffer.of(codeFor(SESSION_TYPES, type) ?? 0), utf8(identity, LONGEST_VALUE - 1)]);

export function writeCallMessage(message: Connect | Disconnect | Ack): Omit<AppPacket, 'ssrc'> {
  const ack = message.ackWanted ? ACK_WANTED : 0;
  if (message.type === 'ack') {
    const code = codeFor(RESULTS, message.result ?? 'accepted');
    return { name: 'MCPC', subtype: ACKNOWLEDGE, body: writeFields([REASON_CODE, optional16(code)]) };
  }
  if (message.type === 'disconnect') {
    const body = writeFields(
      [SESSION_IDENTITY, session(message.callType, message.identity)],
      [REASON_CAUSE, optional16(codeFor(CAUSES, message.cause))],
      [WARNING_TEXT, message.cause === 'declined' ? text(DECLINED) : undefined],
    );
    return { name: 'MCPC', subtype: DISCONNECT | ack, body };
  }
  const { call, streams, warning } = message;
  const body = writeFields(
    [SESSION_IDENTITY, session(call.type, call.identity)],
    [GROUP_IDENTITY, text(call.group?.uri)],
    [MEDIA_STREAMS, streams && Buffer.of(streams.speech, streams.floor)],
    [WARNING_TEXT, text(warning && `${warning.code ?? ''} ${warning.text}`.trim())],
    [ANSWER_STATE, call.confirmed === undefined ? undefined : uint16(Number(call.confirmed))],
    [INVITING_USER, text(call.caller?.uri)],
  );
  return { name: 'MCPC', subtype: CONNECT | ack, body };
}

export function readCallMessage({ subtype, body }: AppPacket): Connect | Disconnect | Ack | undefined {
  const kind = subtype === ACKNOWLEDGE ? subtype : subtype & ~ACK_WANTED;
  if (kind > ACKNOWLEDGE || subtype === (ACKNOWLEDGE | ACK_WANTED)) return undefined;
  const fields = new Fields(body);
  if (kind === ACKNOWLEDGE) {
    return {
      type: 'ack',
      of: 'connect',
      result: RESULTS.get(fields.uint16(REASON_CODE) ?? 0) ?? 'not-accepted',
    };
  }
  const asked = subtype >= ACK_WANTED && { ackWanted: true };
  const identity = fields.text(SESSION_IDENTITY, 1);
  const type = SESSION_TYPES.get(fields.byte(SESSION_IDENTITY) ?? 0);
  if (kind === DISCONNECT) {
    const code = fields.uint16(REASON_CAUSE);
    const declined = parseWarning(fields.text(WARNING_TEXT) ?? '').code === parseWarning(DECLINED).code;
    const given = code === undefined ? undefined : (CAUSES.get(code) ?? 'other');
    const cause = declined ? 'declined' : given;
    return { type: 'disconnect', identity, callType: type, cause, ...asked };
  }
  const [group, caller] = [GROUP_IDENTITY, INVITING_USER].map((id) => {
    const uri = fields.text(id);
    return uri === undefined ? undefined : { uri };
  });
  const answerState = fields.uint16(ANSWER_STATE);
  const streams = fields.bytes(MEDIA_STREAMS, 2);
  const warning = fields.text(WARNING_TEXT);
  return {
    type: 'connect',
    call: {
      type,
      identity,
      group,
      caller,
      confirmed: answerState === undefined ? undefined : answerState !== 0,
    },
    streams: streams && { speech: streams.readUInt8(0), floor: streams.readUInt8(1) },
    warning: warning === undefined ? undefined : parseWarning(warning),
    ...asked,
  };
}
