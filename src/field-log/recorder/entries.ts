export const OUTCOMES = [
  'sent',
  'revoked',
  'cut',
  'denied',
  'call-failed',
  'discarded',
  'abandoned',
] as const;

export interface PressEntry {
  readonly type: 'press';
  readonly target?: string;
  readonly outcome: (typeof OUTCOMES)[number];
  readonly cause?: string;
  readonly beganCall: boolean;
  readonly queued: boolean;
  /** From the press to its outcome. */
  readonly ms: number;
  /** From the press to the go-ahead, if there was one. */
  readonly accessMs?: number;
  readonly roundTripMs?: number;
}

export interface HeardEntry {
  readonly type: 'heard';
  readonly target?: string;
  readonly talker?: string;
  /** `silent`: a talker was announced, and no speech came. */
  readonly outcome: 'played' | 'silent';
  readonly ms: number;
  readonly frames: number;
  readonly concealed: number;
  readonly late: number;
  readonly bufferingMs?: number;
  readonly packets?: number;
  readonly lost?: number;
  readonly jitterMs?: number;
}

export interface OutageEntry {
  readonly type: 'outage';
  /** When it began, in milliseconds from the start. */
  readonly since: number;
  readonly ms: number;
  readonly cause: string;
  /** One is written as `open` while it lasts, since a power cut leaves no time to write. */
  readonly outcome: 'open' | 'restored' | 'stopped';
}

/** `t` is monotonic, in milliseconds from the start. */
export type Entry = { readonly t: number } & (
  | PressEntry
  | HeardEntry
  | OutageEntry
  | { readonly type: 'start' | 'stop' }
);
