import { Rejection } from '../rejection.ts';
import type { Subscriber } from '../subscriber.ts';
import type { Conference, ControllingContext } from './conference.ts';

/** Time for a radio to open its pre-established session, or to call the group itself. */
const SETTLING_MS = 500;
/** Time for the Disconnect of the last try to be repeated. */
const AGAIN_MS = 4000;

/** Invites a member to a pre-arranged call that is under way, if their rules allow it. */
export function inviteLate(conference: Conference, subscriber: Subscriber): void {
  const { type, priority, broadcast, resourcePriority } = conference;
  const host =
    conference.connected.find(({ subscriber: each }) => conference.raisedBy.has(each)) ??
    conference.connected[0] ??
    conference.participants.find(({ state }) => state === 'waiting');
  if (
    !host ||
    type !== 'prearranged' ||
    conference.dispatch ||
    conference.room <= 0 ||
    conference.participantOf(subscriber)
  )
    return;
  try {
    conference.context.invite(
      host,
      { subscriber },
      { type, targets: [], priority, broadcast, resourcePriority, requestsFloor: false },
      () => {},
    );
  } catch (error) {
    if (!(error instanceof Rejection)) throw error;
  }
}

function inviteLateAfter(conference: Conference, subscriber: Subscriber, ms: number): void {
  conference.later(ms, () => {
    const { context, group } = conference;
    if (group && context.directory.reachable(group).includes(subscriber)) inviteLate(conference, subscriber);
  });
}

/** For a user who has just become reachable on these groups (TS 24.379 10.1.1.4.6). */
export function enterLate(
  context: ControllingContext,
  subscriber: Subscriber,
  isNew: (group: string) => boolean,
): void {
  const running = [...context.conferences.values()].filter(({ group }) => group && isNew(group.uri));
  for (const conference of running) inviteLateAfter(conference, subscriber, SETTLING_MS);
}

/** For one who has not answered at all. A radio that was out of reach for only a moment never learns of the call. */
export function inviteAgain(conference: Conference, subscriber: Subscriber): void {
  inviteLateAfter(conference, subscriber, AGAIN_MS);
}
