import { buildRtcp } from './rtcp.ts';

export const STUN_HEADER_BYTES = 20;
export const MAGIC_COOKIE = 0x2112_a442;

/** RFC 6263 4.1. After a STUN indication, Wireshark would no longer decode the RTP that comes back. */
export const KEEP_ALIVE = new Uint8Array(0);

/** For a floor port under SRTCP. A floor message would ask for something. */
export const emptyReport = (ssrc: number): Buffer => buildRtcp([{ type: 'RR', ssrc, blocks: [] }]);

/** The top bits tell it from RTCP whose SSRC happens to be the cookie (RFC 7983). */
export const isStun = (data: Buffer): boolean =>
  data.length >= STUN_HEADER_BYTES && data.readUInt8(0) < 4 && data.readUInt32BE(4) === MAGIC_COOKIE;

export const isKeepAlive = (data: Buffer): boolean => data.length === 0 || isStun(data);
