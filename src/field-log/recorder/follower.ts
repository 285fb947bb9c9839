import type { StreamStatistics } from '../../media/speech-stream.ts';
import type { Radio } from '../../radio/radio.ts';
import type { RadioEvent, RadioStatus } from '../../radio/status.ts';
import type { HeardEntry, OutageEntry, PressEntry } from './entries.ts';

export interface Recorder {
  readonly radio: Radio;
  now(): number;
  write(entry: PressEntry | HeardEntry | OutageEntry): void;
}

export interface Follower {
  hear(event: RadioEvent): void;
  stop?(): void;
}

export const tenths = (ms: number): number => Math.round(10 * ms) / 10;

export const statisticsOf = (radio: Radio): Partial<StreamStatistics> => radio.client.statistics.speech ?? {};

/** The group of the call, or else its type. */
export const targetOf = ({ call }: RadioStatus): string | undefined => call?.group?.uri ?? call?.type;
