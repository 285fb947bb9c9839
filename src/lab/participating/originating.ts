import type { CodecName } from '../../common/speech-format.ts';
import { isRaised } from '../../dialect/call.ts';
import type { Admission } from '../controlling/admission.ts';
import { Conference } from '../controlling/conference.ts';
import type { Participant } from '../controlling/participant.ts';
import { reprioritise } from '../controlling/priority.ts';
import { type Progress, summon } from '../controlling/summon.ts';
import { Rejection } from '../rejection.ts';
import type { UserSession } from './user-session.ts';

/** How the caller is told, by responses to an INVITE or by Connect and NOTIFY. */
export interface CallerLeg extends Progress {
  /** The call has been taken on. Nothing else is called before this. */
  trying(): void;
}

/** Seats the caller and invites the rest. Throws, leaving nothing behind, if nobody can be tried. */
export function originate(
  session: UserSession,
  { order, role, running, agenda, invitees }: Admission,
  codec: CodecName,
  legFor: (caller: Participant) => CallerLeg,
): void {
  const { bench, subscriber, dialect } = session;
  const conference = running ?? new Conference(bench, { ...agenda, codec });
  const former = conference.seatOf(subscriber);
  const caller = conference.seat({ subscriber, dialect, role, anonymous: order.anonymous });
  if (former) {
    // Calling in while being invited is as good as an answer.
    [caller.onOutcome, former.onOutcome] = [former.onOutcome, undefined];
    former.release();
  }
  if (caller.state === 'gone') throw new Rejection('no-call');
  caller.carriedBy(session);
  if (order.priority && isRaised(order.priority)) reprioritise(conference, subscriber, order.priority);
  const leg = legFor(caller);
  const alone = running !== undefined || order.type === 'chat';
  let expected = false;
  try {
    expected = !alone && summon(caller, invitees, order, leg);
  } catch (error) {
    caller.gone();
    throw error;
  }
  leg.trying();
  if (alone || (expected && bench.options.unconfirmed)) leg.answered(alone);
}
