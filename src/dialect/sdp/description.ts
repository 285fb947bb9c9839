import type { IceCandidate, IceCredentials } from '../../common/ice.ts';
import type { Endpoint } from '../../common/network.ts';
import type { CodecName, SpeechFormat } from '../../common/speech-format.ts';
import type { Crypto } from './crypto-attribute.ts';

export type Direction = 'sendrecv' | 'sendonly' | 'recvonly' | 'inactive';

export const QOE_PROFILES = ['basic', 'premium', 'professional', 'government'] as const;

/** The parameters of the floor's m-line, whatever the dialect calls them. */
export interface FloorParameters {
  readonly queueing?: boolean;
  /** The highest that may be asked for. */
  readonly priority?: number;
  /** In an offer, that a grant may come in the answer. In an answer, that grant. */
  readonly granted?: boolean;
  readonly implicitRequest?: boolean;
  /** Requests may say when the button was pressed. */
  readonly timestamps?: boolean;
  /** MBCP rather than plain TBCP. */
  readonly multimedia?: boolean;
  readonly noFloorControl?: boolean;
  /** For the RTP of the one who gets this description. */
  readonly rtpSsrc?: number;
  /** For the control messages sent to the one who wrote it. */
  readonly floorSsrc?: number;
}

export interface IceAttributes extends IceCredentials {
  readonly candidates: readonly IceCandidate[];
  readonly lite: boolean;
}

interface Stream {
  readonly ice?: IceAttributes;
  /** Empty if the line has `a=crypto`, but none that can be used. */
  readonly crypto?: readonly Crypto[];
}

/** The most that a peer will receive, in bit/s. Infinite where it does not say. */
export interface Bandwidth {
  /** With IP, UDP and RTP headers. */
  readonly total: number;
  readonly payload: number;
  readonly rtcp: boolean;
}

export interface SpeechLine extends Stream {
  readonly kind: 'speech';
  /** The profile is RTP/SAVP, which leaves no choice of plain RTP. */
  readonly savp?: boolean;
  /** The profile allows feedback (RFC 4585). We send none, which leaves it the same on the wire. */
  readonly avpf?: boolean;
  readonly rtp: Endpoint;
  readonly rtcp: Endpoint;
  readonly formats: readonly SpeechFormat[];
  readonly direction: Direction;
  readonly ptime?: number;
  readonly maxptime?: number;
  readonly label?: string;
  /** Only in the peer's. Ours is worked out as it is written. */
  readonly bandwidth?: Bandwidth;
  /** Only in the peer's: its payload types for formats that we lack. */
  readonly otherTypes?: readonly number[];
}

export interface FloorLine extends Stream {
  readonly kind: 'floor';
  readonly endpoint: Endpoint;
  readonly parameters: FloorParameters;
  /** The streams that it controls (RFC 4583). */
  readonly binding?: { readonly id: string; readonly labels: readonly string[] };
}

/** An m-line that is rejected, or that we cannot use. It keeps its place, with port 0 (RFC 3264 6). */
export interface UnusedLine {
  readonly kind: 'unused';
  readonly media: string;
  readonly protocol: string;
  readonly formats: string;
  /** The peer gave it a port. */
  readonly wanted?: boolean;
}

export type Line = SpeechLine | FloorLine | UnusedLine;

export interface Description {
  readonly lines: readonly Line[];
  readonly qoe?: { readonly profile: string; readonly mandatory: boolean };
  /** A `t=` other than `0 0`. */
  readonly timing?: { readonly start: number; readonly stop: number };
  /** It is written with no `b=AS`. */
  readonly unlimited?: boolean;
}

/** What a dialect adds to SDP. */
export interface SdpForms {
  /** The format of `m=application`. */
  readonly floorFormat: string;
  /** The codec of a dynamic payload type that comes with no rtpmap. */
  readonly mandatoryCodec: CodecName;
  readonly maxptime: number;
  /** Whether the speech line has `i=speech`. */
  readonly namesSpeech: boolean;
  /** Whether offers bind the floor to the speech by label. */
  readonly labels: boolean;
  /** What every offer says, beside the user's preferences. */
  readonly offered: FloorParameters;
  writeFloor(parameters: FloorParameters): string;
  readFloor(text: string): FloorParameters;
}

export const profileOf = ({ savp, avpf }: SpeechLine): string =>
  `RTP/${savp ? 'S' : ''}AVP${avpf ? 'F' : ''}`;

/** Takes the blanks from around each `mark`. A pattern for that would be quadratic. */
export const tight = (text: string, mark: string): string =>
  text
    .split(mark)
    .map((piece) => piece.trim())
    .join(mark);

/** `name=value` pairs and bare flags, by lower-case name. */
export function splitParameters(text: string, separators: RegExp): Map<string, string> {
  const pairs = tight(text, '=').split(separators);
  return new Map(pairs.map((pair) => [(pair.split('=')[0] ?? '').toLowerCase(), pair.split('=')[1] ?? '']));
}

export function wholeNumber(text: string | undefined, highest: number): number | undefined {
  return text && /^\d+$/.test(text) && Number(text) <= highest ? Number(text) : undefined;
}
