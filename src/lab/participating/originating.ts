import type { CodecName } from '../../common/speech-format.ts';
import { isRaised } from '../../dialect/call.ts';
import type { Admission } from '../controlling/admission.ts';
import type { CallParticipant } from '../controlling/conference.ts';
import { Conference } from '../controlling/conference.ts';
import { inviteMembers, type Progress } from '../controlling/invite-members.ts';
import { reprioritise } from '../controlling/priority.ts';
import { Rejection } from '../rejection.ts';
import type { UserSession } from './user-session.ts';

/** How the caller is told, by responses to an INVITE or by Connect and NOTIFY. */
export interface CallerLeg extends Progress {
  /** The call has been taken on. Nothing else is called before this. */
  trying(): void;
}

/** Adds the caller to the call and invites the rest. Throws, leaving nothing behind, if nobody can be tried. */
export function originate(
  session: UserSession,
  { setup, role, running, parameters, invitees }: Admission,
  codec: CodecName,
  legFor: (caller: CallParticipant) => CallerLeg,
): void {
  const { context, subscriber, dialect } = session;
  const conference = running ?? new Conference(context, { ...parameters, codec });
  const former = conference.participantOf(subscriber);
  const caller = conference.add({ subscriber, dialect, role, anonymous: setup.anonymous });
  if (former) {
    // Calling in while being invited is as good as an answer.
    [caller.onOutcome, former.onOutcome] = [former.onOutcome, undefined];
    former.release();
  }
  if (caller.state === 'gone') throw new Rejection('no-call');
  caller.carriedBy(session);
  if (setup.priority && isRaised(setup.priority)) reprioritise(conference, subscriber, setup.priority);
  const leg = legFor(caller);
  const alone = running !== undefined || setup.type === 'chat';
  let expected = false;
  try {
    expected = !alone && inviteMembers(caller, invitees, setup, leg);
  } catch (error) {
    caller.gone();
    throw error;
  }
  leg.trying();
  if (alone || (expected && context.options.unconfirmed)) leg.answered(alone);
}
