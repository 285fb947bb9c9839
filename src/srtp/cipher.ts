import type { Protection, SrtpKeys } from './keys.ts';

/** Protects or unprotects. Undefined is a packet that is malformed, forged, or of an index already used. */
export interface SrtpContext {
  rtp(packet: Uint8Array): Buffer | undefined;
  rtcp(packet: Uint8Array): Buffer | undefined;
  /** Wipes the keys. */
  close(): void;
}

export interface Srtp {
  /** Loads what it needs. Gives why it cannot be used, if it cannot. */
  problem(): string | undefined;
  open(keys: SrtpKeys, direction: keyof Protection): SrtpContext;
}
