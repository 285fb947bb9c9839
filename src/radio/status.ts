import type { ClientEvent, ClientStatus, RefusedError, Settings } from '../client/index.ts';
import type { BurstReport } from '../media/listen-path.ts';
import type { NamedAlert } from './names.ts';
import type { OperatorEvent, OperatorStatus } from './operator.ts';
import type { Recording } from './replay.ts';

export interface RadioStatus extends ClientStatus {
  readonly alerts: readonly NamedAlert[];
  /** The burst that is being played again. */
  readonly replaying: Recording | null;
  readonly channel: string | null;
  readonly channels: readonly string[];
  /** The channels that are heard beside the selected one. */
  readonly scanned: readonly string[];
  /** Null for a radio with no `[operator]`. */
  readonly operator: OperatorStatus | null;
  readonly settings: Settings & { readonly volume: number; readonly scan: boolean };
}

export type RadioEvent =
  | ClientEvent
  | OperatorEvent
  | { type: 'emergency.cancel-armed' }
  | { type: 'channel.unheard'; channel: string; group: string; refusal: RefusedError['refusal'] }
  | { type: 'press.refused'; refusal: RefusedError['refusal'] }
  | ({ type: 'speech.played' } & BurstReport)
  | ({ type: 'status' } & RadioStatus);

/** A press is under way, so the microphone may be open. */
export const isKeyed = (status: ClientStatus | undefined): boolean =>
  status?.floor === 'requesting' || status?.floor === 'talking' || status?.floor === 'queued';
