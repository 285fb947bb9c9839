import type { ClientEvent, ClientStatus, Settings } from '../client/index.ts';
import type { BurstReport } from '../media/listen-path.ts';

export interface RadioStatus extends ClientStatus {
  readonly channel: string | null;
  readonly channels: readonly string[];
  readonly settings: Settings & { readonly volume: number };
  readonly emergency: boolean;
}

export type RadioEvent =
  ClientEvent | ({ type: 'speech.played' } & BurstReport) | ({ type: 'status' } & RadioStatus);

/** A press is under way, so the microphone may be open. */
export const isKeyed = (status: ClientStatus | undefined): boolean =>
  status?.floor === 'requesting' || status?.floor === 'talking' || status?.floor === 'queued';
