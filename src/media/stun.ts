import { type Random, randomUint32 } from '../common/random.ts';

const HEADER_BYTES = 20;
const MAGIC_COOKIE = 0x2112_a442;
const BINDING_INDICATION = 0x0011;

/** RFC 5389 6. */
export const isStun = (data: Buffer): boolean =>
  data.length >= HEADER_BYTES && data.readUInt8(0) < 4 && data.readUInt32BE(4) === MAGIC_COOKIE;

/** A keep-alive that asks for no answer and spends no RTP sequence number (RFC 6263 4.4). */
export function bindingIndication(random: Random): Buffer {
  const data = Buffer.alloc(HEADER_BYTES);
  data.writeUInt16BE(BINDING_INDICATION, 0);
  data.writeUInt32BE(MAGIC_COOKIE, 4);
  for (let at = 8; at < HEADER_BYTES; at += 4) data.writeUInt32BE(randomUint32(random), at);
  return data;
}
