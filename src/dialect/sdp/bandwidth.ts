import { isIP } from 'node:net';
import { HIGHEST_MODE, payloadBytes } from '../../common/speech-format.ts';
import type { Bandwidth, SpeechLine } from './description.ts';

/** `b=` lines: RFC 4566 5.8, TIAS of RFC 3890, and RS and RR of RFC 3556. */

const UDP_AND_RTP_BYTES = 8 + 12;
const MOST_FRAMES = 20;

type Stated = readonly { readonly type: string; readonly limit: number | string }[] | undefined;

/** A limit for the whole session binds the speech too, as the floor needs next to nothing. */
export function readBandwidth(media: Stated, session: Stated): Bandwidth | undefined {
  const all = [...(media ?? []), ...(session ?? [])].filter(({ limit }) => /^\d+$/.test(String(limit)));
  const limits = (...types: string[]): number[] =>
    all.flatMap(({ type, limit }) => (types.includes(type) ? [Number(limit)] : []));
  if (all.length === 0) return undefined;
  return {
    total: 1000 * Math.min(...limits('AS', 'CT')),
    payload: Math.min(...limits('TIAS')),
    rtcp: limits('RS')[0] !== 0 || limits('RR')[0] !== 0,
  };
}

/** What `b=AS` counts in each packet beside its payload. */
function overheadBytes({ rtp, crypto = [] }: SpeechLine): number {
  const tags = crypto.map(({ suite }) => (suite.includes('GCM') ? 16 : suite.endsWith('_32') ? 4 : 10));
  return (isIP(rtp.address) === 6 ? 40 : 20) + UDP_AND_RTP_BYTES + Math.max(0, ...tags);
}

/** The frames in a packet of `ptime` ms. */
export const framesIn = (ptime: number): number => Math.max(1, Math.min(Math.floor(ptime / 20), MOST_FRAMES));

/** The `b=AS` of a line of ours, in kbit/s: its highest mode, with no repeated frames (TS 26.114 6.2.5). */
export function neededKilobits(line: SpeechLine): number {
  const frames = framesIn(line.ptime ?? 20);
  const sizes = line.formats.map((format) =>
    payloadBytes(format, format.modeSet?.at(-1) ?? HIGHEST_MODE[format.codec], frames),
  );
  return Math.ceil((8 * (Math.max(0, ...sizes) + overheadBytes(line))) / (20 * frames));
}

/** The largest payload that the peer's line allows in packets of `frames` frames, if it sets a limit. */
export function payloadLimit(theirs: SpeechLine, frames: number): number | undefined {
  if (!theirs.bandwidth) return undefined;
  const bytes = (bitsPerSecond: number): number => Math.floor((bitsPerSecond * frames) / 400);
  const { total, payload } = theirs.bandwidth;
  const limit = Math.min(bytes(total) - overheadBytes(theirs), bytes(payload));
  return Number.isFinite(limit) ? limit : undefined;
}
