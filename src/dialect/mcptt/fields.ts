import { MalformedError } from '../../common/errors.ts';
import { padded, uint16 } from '../rtcp-app.ts';

/** Ids from here up have a length of two bytes (TS 24.380 8.1.3). */
const FIRST_LONG_ID = 192;

export const LONGEST_VALUE = 255;

/** Subtypes with this bit ask to be acknowledged. */
export const ACK_WANTED = 0x10;

/** The fields that have a value, each padded to whole words. */
export const writeFields = (...fields: (readonly [id: number, value: Buffer | undefined])[]): Buffer =>
  Buffer.concat(
    fields.flatMap(([id, value]) =>
      value ? [padded(Buffer.concat([Buffer.of(id, value.length), value]))] : [],
    ),
  );

export const optional16 = (value: number | undefined): Buffer | undefined =>
  value === undefined ? undefined : uint16(value);

/** The fields of a message. One of the wrong size reads as absent (8.1.4). */
export class Fields {
  readonly #values = new Map<number, Buffer>();

  constructor(body: Buffer, renumber: (id: number) => number = (id) => id) {
    // Trailing zeros are fill, not a field.
    const end = body.findLastIndex((byte) => byte !== 0) + 1;
    for (let at = 0; at < end; ) {
      const id = body.readUInt8(at);
      const start = at + (id >= FIRST_LONG_ID ? 3 : 2);
      if (start > body.length) throw new MalformedError('a field has no length');
      const stop = start + body.readUIntBE(at + 1, start - at - 1);
      if (stop > body.length) throw new MalformedError('a field overruns its message');
      if (!this.#values.has(renumber(id))) this.#values.set(renumber(id), body.subarray(start, stop));
      at = (stop + 3) & ~3;
    }
  }

  bytes(id: number, least = 0): Buffer | undefined {
    const value = this.#values.get(id);
    return value && value.length >= least ? value : undefined;
  }

  byte(id: number, index = 0): number | undefined {
    return this.bytes(id)?.[index];
  }

  uint16(id: number): number | undefined {
    return this.bytes(id, 2)?.readUInt16BE();
  }

  uint32(id: number): number | undefined {
    return this.bytes(id, 4)?.readUInt32BE();
  }

  text(id: number, from = 0): string | undefined {
    return this.bytes(id)?.toString('utf8', from).split('\0')[0] || undefined;
  }
}
