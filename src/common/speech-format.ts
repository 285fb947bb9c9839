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
