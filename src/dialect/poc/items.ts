import { MalformedError } from '../../common/errors.ts';
import { utf8 } from '../rtcp-app.ts';

/** TBCP's items: id, length and value, with no padding between neighbours. */

export const CNAME = 1;
export const NAME = 2;

export const item = (id: number, value: Buffer | undefined): Buffer =>
  value ? Buffer.concat([Buffer.of(id, value.length), value]) : Buffer.alloc(0);

export const textItem = (id: number, text: string | undefined): Buffer =>
  item(id, text === undefined ? undefined : utf8(text, 255));

interface TbcpItem {
  readonly id: number;
  readonly value: Buffer;
}

/** A zero where an id belongs is fill. */
export function readItems(bytes: Buffer): TbcpItem[] {
  const items: TbcpItem[] = [];
  for (let at = 0; at < bytes.length; ) {
    const id = bytes.readUInt8(at++);
    if (id === 0) continue;
    const end = at + 1 + (bytes[at] ?? 0);
    if (end > bytes.length) {
      // What 2.x may add is unknown to us, and need not be an item at all.
      if (id <= NAME || (id >= 100 && id <= 103)) throw new MalformedError('an item overruns its message');
      break;
    }
    items.push({ id, value: bytes.subarray(at + 1, end) });
    at = end;
  }
  return items;
}
