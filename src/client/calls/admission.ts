import { type Invitation, isRaised, sameCall } from '../../dialect/call.ts';
import type { Declining, Settings } from '../../dialect/dialect.ts';
import { sameIdentity } from '../../sip/messages/uri.ts';
import type { Call } from './call.ts';
import { type Tuning, tunedTo } from './tuning.ts';

const MOST_CALLS = 8;

/** How things stand when a call is offered. */
export interface Situation {
  readonly settings: Settings;
  readonly dispatcher: boolean;
  readonly tuning: Tuning;
  readonly own: Call | undefined;
  /** The offered call takes the place of the radio's own (RFC 3891). */
  readonly replacesOwn: boolean;
  readonly ringing: boolean;
  readonly calls: number;
}

/** `beside` and `instead` are answered at once, and differ in what becomes of the radio's own call. */
export type Admission = { readonly decline: Declining } | 'beside' | 'instead' | 'ring' | 'when-free';

/** Whether the radio's own call keeps it from answering this one. */
function isEngaged({ identity, group }: Invitation, own: Call | undefined): boolean {
  if (!own || own.state === 'interrupted') return false;
  const known = own.details.identity;
  const another = identity !== undefined && known !== undefined && !sameCall(identity, known);
  if (own.keyed || !another) return true;
  // A group has one call at a time, so its new call has overtaken the end of its last.
  return !own.rejoining && !sameIdentity(group?.uri, own.details.group?.uri);
}

/** The answer modes of RFC 5373 and TS 24.379 6.2.3, with barring and scanning. */
export function admit(invitation: Invitation, now: Situation): Admission {
  const { answer, insists, answered, needsDispatcher, priority } = invitation;
  const { settings, tuning, own, replacesOwn } = now;
  const busy = { decline: 'busy' } as const;
  const automatic = answered || (answer !== 'manual' && settings.answerMode === 'auto');
  const scanned = tuning.scanned.length > 0 && tunedTo(tuning, invitation) !== undefined && automatic;
  if (settings.barring && !isRaised(priority)) return { decline: 'barred' };
  if (needsDispatcher && !now.dispatcher) return { decline: 'no-dispatcher' };
  if (replacesOwn && (answer !== 'manual' || isRaised(priority))) return 'instead';
  if (isRaised(priority)) return 'beside';
  if (scanned) return now.calls < Math.min(tuning.mostCalls ?? MOST_CALLS, MOST_CALLS) ? 'beside' : busy;
  // Not even an override takes the user out of their emergency call.
  if (answer === 'override') return isRaised(own?.askedPriority) ? busy : 'instead';
  const free = !isEngaged(invitation, own);
  if (answered) return free ? 'instead' : busy;
  if (now.ringing) return busy;
  if (automatic && free) return 'instead';
  if (answer === 'auto' && insists) return own ? busy : { decline: 'answer-mode' };
  return automatic ? 'when-free' : 'ring';
}
