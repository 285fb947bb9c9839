export type CodecName = 'AMR' | 'AMR-WB';

/** One AMR payload type, as SDP agrees it (RFC 4867 8.1). */
export interface SpeechFormat {
  readonly codec: CodecName;
  readonly payloadType: number;
  /** False is bandwidth-efficient, the RFC's default. */
  readonly octetAligned: boolean;
  /** The modes that may be sent, ascending. Absent means all. */
  readonly modeSet?: readonly number[];
  /** 2 if the mode may change only at every other frame. */
  readonly modeChangePeriod?: 1 | 2;
  /** The mode may change only to its neighbour in the set. */
  readonly modeChangeNeighbor?: boolean;
  /** How long after a frame was first sent it may be sent again (`max-red`). Absent or 0 means never. */
  readonly maxRedMs?: number;
}

export const RTP_CLOCK_RATE: Readonly<Record<CodecName, number>> = { AMR: 8000, 'AMR-WB': 16_000 };

export const HIGHEST_MODE: Readonly<Record<CodecName, number>> = { AMR: 7, 'AMR-WB': 8 };

/** Bits in a frame of each mode, then in a SID (3GPP TS 26.101 and TS 26.201). */
export const FRAME_BITS: Readonly<Record<CodecName, readonly number[]>> = {
  AMR: [95, 103, 118, 134, 148, 159, 204, 244, 39],
  'AMR-WB': [132, 177, 253, 285, 317, 365, 397, 461, 477, 40],
};

/** The size of an RTP payload of `frames` frames in one mode (RFC 4867 4.3 and 4.4). */
export function payloadBytes({ codec, octetAligned }: SpeechFormat, mode: number, frames: number): number {
  const bits = FRAME_BITS[codec][mode] ?? 0;
  return octetAligned ? 1 + frames * (1 + Math.ceil(bits / 8)) : Math.ceil((4 + frames * (6 + bits)) / 8);
}
