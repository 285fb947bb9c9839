import type { CallDetails, CallRequest } from '../../dialect/call.ts';
import { sameIdentity } from '../../sip/messages/uri.ts';
import type { WantedGroups } from '../carrier.ts';

export interface TunedGroup {
  readonly name: string;
  readonly request: Pick<CallRequest, 'type' | 'targets'>;
  /** Higher is heard over lower. */
  readonly priority: number;
}

/** The groups that the radio listens to. A press with no call goes to `home`, the selected one. */
export interface Tuning {
  readonly home?: TunedGroup;
  readonly scanned: readonly TunedGroup[];
  /** Where an emergency goes, if not to `home`. */
  readonly emergency?: TunedGroup;
  /** The group that an emergency alerts, if not the one that it calls. Null for none. */
  readonly alerts?: string | null;
  /** How many calls the operator lets the radio scan at once. */
  readonly mostCalls?: number;
}

export const isCallOf = (tuned: TunedGroup | undefined, { group }: CallDetails): boolean =>
  sameIdentity(tuned?.request.targets[0], group?.uri);

export const tunedTo = ({ home, scanned }: Tuning, call: CallDetails): TunedGroup | undefined =>
  [home, ...scanned].find((tuned) => isCallOf(tuned, call));

/** @param inEmergency the groups of the user's emergency, which come before all others */
export const wantedGroups = ({ home, scanned }: Tuning, inEmergency: readonly string[]): WantedGroups => ({
  vital: [...inEmergency, ...(home?.request.targets ?? [])],
  others: scanned.toSorted((a, b) => b.priority - a.priority).flatMap(({ request }) => request.targets),
});
