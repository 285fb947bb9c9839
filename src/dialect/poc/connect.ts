import { MalformedError } from '../../common/errors.ts';
import type { CallType } from '../call.ts';
import { type Connect, codeFor } from '../floor.ts';
import { uint16 } from '../rtcp-app.ts';
import { CNAME, NAME, readItems, textItem } from './items.ts';
import type { DispatchBits } from './profile.ts';

const KINDS = new Map<number, CallType | undefined>([
  [1, 'private'],
  [2, 'adhoc'],
  [3, 'prearranged'],
  [4, 'chat'],
]);
const OVERRIDE = 0x80;
/** Caller's URI and name, session identity, group's name and URI: the order of the bit map. */
const ITEM_IDS = [CNAME, NAME, CNAME, NAME, CNAME];

export function writeConnect({ call, override }: Connect, bits: DispatchBits): Buffer {
  const texts = [call.caller?.uri, call.caller?.name, call.identity, call.group?.name, call.group?.uri];
  const present = texts.reduce((map, text, index) => (text === undefined ? map : map | (0x8000 >> index)), 0);
  const indications =
    (override ? OVERRIDE : 0) |
    (call.dispatch ? bits.call : 0) |
    (call.dispatch === 'dispatcher' ? bits.dispatcher : 0);
  return Buffer.concat([
    uint16(present),
    Buffer.of(codeFor(KINDS, call.type) ?? 0, indications),
    ...ITEM_IDS.map((id, index) => textItem(id, texts[index])),
  ]);
}

/** Items are told apart by the bit map alone. */
export function readConnect(body: Buffer, bits: DispatchBits): Connect {
  if (body.length < 4) throw new MalformedError('Connect is too short');
  const items = readItems(body.subarray(4));
  const [callerUri, callerName, identity, groupName, groupUri] = ITEM_IDS.map((_, index) => {
    if (!(body.readUInt16BE() & (0x8000 >> index))) return undefined;
    const next = items.shift();
    if (!next) throw new MalformedError('Connect lacks an item that it announces');
    return next.value.toString();
  });
  const indications = body.readUInt8(3);
  return {
    type: 'connect',
    ackWanted: true,
    override: (indications & OVERRIDE) !== 0,
    call: {
      type: KINDS.get(body.readUInt8(2)),
      identity,
      caller: callerUri === undefined ? undefined : { uri: callerUri, name: callerName },
      group: groupUri === undefined ? undefined : { uri: groupUri, name: groupName },
      dispatch: indications & bits.dispatcher ? 'dispatcher' : indications & bits.call ? 'member' : undefined,
    },
  };
}
