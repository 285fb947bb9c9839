import { type CallPriority, isRaised } from '../../dialect/call.ts';
import type { Subscriber } from '../subscriber.ts';
import type { Conference } from './conference.ts';
import { inviteLate } from './late-entry.ts';

/** Raises a call, or withdraws one user's part in raising it, and tells the others (TS 24.379 10.1.1.4.7). */
export function reprioritise(conference: Conference, by: Subscriber, priority: CallPriority): void {
  const { raisedBy, context, group } = conference;
  const was = conference.details;
  if (isRaised(priority)) raisedBy.set(by, priority);
  else raisedBy.delete(by);
  if (conference.priority === was.priority) return;
  context.platform.log.info(
    { user: by.policy.uri, call: conference.id, priority: conference.priority },
    'priority',
  );
  for (const { subscriber, session } of conference.connected) {
    if (subscriber !== by) session?.announcePriority({ ...was, caller: by.party }, conference.priority);
  }
  // One who is still being rung is invited again, now for an automatic answer.
  for (const rung of conference.participants.filter(({ state }) => group && state === 'ringing')) {
    if (!isRaised(conference.priority)) break;
    conference.holdOpen();
    rung.onOutcome = undefined;
    rung.release();
    conference.later(0, () => inviteLate(conference, rung.subscriber));
  }
  // Those who had left are wanted now. A new call invites its members by itself.
  if (group && isRaised(conference.priority) && conference.connected.length > 0)
    for (const member of context.directory.reachable(group)) inviteLate(conference, member);
}
