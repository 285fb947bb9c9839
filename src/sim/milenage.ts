// The functions f1 to f5* of TS 35.206, for both ends.
import { createCipheriv, timingSafeEqual } from 'node:crypto';
import type { AkaKeys } from './sim.ts';

export interface SubscriberKey {
  readonly k: Buffer;
  readonly opc: Buffer;
}

const SQN_BYTES = 6;
/** TS 33.102 6.3.3 */
const RESYNCHRONISATION_AMF = Buffer.alloc(2);

/** As long as `a`. */
const xor = (a: Buffer, b: Buffer): Buffer => Buffer.from(a.map((byte, at) => byte ^ (b[at] ?? 0)));

const rotated = (block: Buffer, bits: number): Buffer =>
  Buffer.concat([block.subarray(bits / 8), block.subarray(0, bits / 8)]);

const encrypt = (k: Buffer, block: Buffer): Buffer => createCipheriv('aes-128-ecb', k, null).update(block);

export const deriveOpc = (k: Buffer, op: Buffer): Buffer => xor(encrypt(k, op), op);

/** From hex. One of `op` and `opc` must be given. */
export function subscriberKey(written: { k?: string; op?: string; opc?: string }): SubscriberKey {
  const bytes = (hex = ''): Buffer => Buffer.from(hex, 'hex');
  const k = bytes(written.k);
  return { k, opc: written.opc === undefined ? deriveOpc(k, bytes(written.op)) : bytes(written.opc) };
}

/** All that follows from one key and one RAND. */
export class Milenage {
  readonly #key: SubscriberKey;
  readonly #temp: Buffer;

  constructor(key: SubscriberKey, rand: Buffer) {
    this.#key = key;
    this.#temp = encrypt(key.k, xor(rand, key.opc));
  }

  get keys(): AkaKeys {
    return { res: this.#out(0, 1).subarray(8), ck: this.#out(32, 2), ik: this.#out(64, 4) };
  }

  autn(sqn: number, amf: Buffer): Buffer {
    return Buffer.concat([concealed(sqn, this.#out(0, 1)), amf, this.#out1(sqn, amf).subarray(0, 8)]);
  }

  auts(sqn: number): Buffer {
    return Buffer.concat([
      concealed(sqn, this.#out(96, 8)),
      this.#out1(sqn, RESYNCHRONISATION_AMF).subarray(8),
    ]);
  }

  /** The sequence number in an AUTN of 16 bytes, if its MAC is right. */
  openAutn(autn: Buffer): number | undefined {
    const sqn = xor(autn, this.#out(0, 1)).readUIntBE(0, SQN_BYTES);
    return timingSafeEqual(autn, this.autn(sqn, autn.subarray(SQN_BYTES, 8))) ? sqn : undefined;
  }

  /** The card's highest sequence number, if the AUTS is genuine. */
  openAuts(auts: Buffer): number | undefined {
    if (auts.length !== 14) return undefined;
    const sqn = xor(auts, this.#out(96, 8)).readUIntBE(0, SQN_BYTES);
    return timingSafeEqual(auts, this.auts(sqn)) ? sqn : undefined;
  }

  #out1(sqn: number, amf: Buffer): Buffer {
    const { k, opc } = this.#key;
    const half = Buffer.concat([bytesOf(sqn), amf]);
    return xor(encrypt(k, xor(this.#temp, rotated(xor(Buffer.concat([half, half]), opc), 64))), opc);
  }

  #out(rotation: number, constant: number): Buffer {
    const { k, opc } = this.#key;
    const input = xor(rotated(xor(this.#temp, opc), rotation), Buffer.alloc(16).fill(constant, 15));
    return xor(encrypt(k, input), opc);
  }
}

function bytesOf(sqn: number): Buffer {
  const bytes = Buffer.alloc(SQN_BYTES);
  bytes.writeUIntBE(sqn, 0, SQN_BYTES);
  return bytes;
}

const concealed = (sqn: number, anonymityKey: Buffer): Buffer => xor(bytesOf(sqn), anonymityKey);
