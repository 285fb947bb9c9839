import { buildRtcp } from './rtcp.ts';

const STUN_HEADER_BYTES = 20;
const MAGIC_COOKIE = 0x2112_a442;

/** RFC 6263 4.1. After a STUN indication, Wireshark would no longer decode the RTP that comes back. */
export const KEEP_ALIVE = new Uint8Array(0);

/** For a floor port under SRTCP. A floor message would ask for something. */
export const emptyReport = (ssrc: number): Buffer => buildRtcp([{ type: 'RR', ssrc, blocks: [] }]);

/** Empty, or STUN. The top bits tell that from RTCP whose SSRC happens to be the cookie (RFC 7983). */
export const isKeepAlive = (data: Buffer): boolean =>
  data.length === 0 ||
  (data.length >= STUN_HEADER_BYTES && data.readUInt8(0) < 4 && data.readUInt32BE(4) === MAGIC_COOKIE);
