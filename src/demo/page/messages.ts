// What passes on the demo's own socket, beside each radio's control API. Binary messages are 16-bit sound:
// from the page, its microphone; to the page, a radio's index and then what that radio plays.

export const MOST_LOSS_PERCENT = 50;
export const MOST_DELAY_MS = 1000;

export type PageMessage =
  | { type: 'link'; radio: number; lossPercent: number; delayMs: number }
  | { type: 'listen'; radio: number; on: boolean }
  | { type: 'microphone'; on: boolean };

/** Sent first, and whenever another page has moved a slider. */
export interface Scene {
  readonly title: string;
  readonly sampleRate: number;
  readonly radios: readonly { name: string; lossPercent: number; delayMs: number }[];
}
