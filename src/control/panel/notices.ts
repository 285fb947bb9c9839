import type { Call, PanelEvent, Remote, Status } from './remote.ts';
import { isolated, nameOf, otherParty, ringingCall } from './wording.ts';

const NOTICE_MS = 8000;

export interface Notice {
  readonly text: string;
  /** Stands in for "Ready". */
  readonly headline?: string;
  /** Whether this change has made it untrue, or beside the point. */
  outdated(now: Status, was: Status): boolean;
}

const callOf = (call: Call | null): string =>
  `${call?.type} ${call?.group?.uri} ${call && otherParty(call)?.uri}`;

/** A new press, call or channel, or the return of service. */
function movedOn(now: Status, was: Status): boolean {
  const fresh = was.call?.state === 'leaving' || callOf(now.call) !== callOf(was.call);
  const keyed = ({ floor }: Status): boolean => floor === 'requesting' || floor === 'talking';
  return (
    (fresh && now.call !== null && now.call.state !== 'leaving' && was.monitoring.length === 0) ||
    (keyed(now) && !keyed(was)) ||
    now.channel !== was.channel ||
    (now.service === 'ready' && was.service !== 'ready')
  );
}

const error = (text: string, headline?: string): Notice => ({ text, headline, outdated: movedOn });

/** From another user, so the next call does not displace it. */
const lasting = (text: string): Notice => ({ text, outdated: () => false });

function failure(reason: string, call: Call | null | undefined): string | undefined {
  if (call?.state !== 'calling') return undefined;
  const callee = call.type === 'private' && call.peer && nameOf(call.peer);
  if (reason === 'declined') return callee ? `Declined by ${callee}` : 'Call declined';
  if (reason === 'busy' && callee) return `Busy: ${callee}`;
  return callee && (reason === 'no-answer' || reason === 'unavailable')
    ? `No answer from ${callee}`
    : 'Call failed';
}

/** What an event has to say to the user, if anything. @param status as it was before the event */
function noticeOf(event: PanelEvent, status: Status | undefined): Notice | undefined {
  switch (event.type) {
    case 'call.failed':
      return error(event.refusal.message, failure(event.refusal.reason, status?.call));
    case 'call.ended': {
      if (event.cause === 'lost') return error('The call was lost.', 'Call lost');
      if (event.cause !== 'missed') return undefined;
      const ringing = ringingCall(status);
      const caller = ringing && otherParty(ringing);
      return error(
        caller ? `You missed a call from ${nameOf(caller)}.` : 'You missed a call.',
        'Missed call',
      );
    }
    case 'floor.denied':
      if (event.cause !== 'busy') return error(event.message);
      return {
        text: event.message,
        outdated: (now, was) => movedOn(now, was) || (was.floor === 'listening' && now.floor === 'idle'),
      };
    case 'floor.offered':
      return {
        text: 'It is your turn. Press to talk.',
        outdated: (now, was) => movedOn(now, was) || now.floor === 'listening' || !now.call,
      };
    case 'emergency.refused':
      return {
        text: event.refusal.message,
        outdated: ({ distress }, was) =>
          Boolean(was.distress) && distress?.call === 'granted' && was.distress?.call !== 'granted',
      };
    case 'alert.received':
      return lasting(`${nameOf(event.from)} asks you to call back.`);
    case 'message.received': {
      const texts = event.items.map((item) => ('text' in item ? item.text : `(${item.type})`));
      return lasting(`${nameOf(event.from)}: ${isolated(texts.join(' '))}`);
    }
    // The screen has these for as long as they last.
    case 'service.failed':
    case 'affiliation.refused':
    case 'channel.unheard':
    case 'operator.failed':
      return undefined;
    default: {
      const text =
        'refusal' in event ? event.refusal?.message : 'message' in event ? event.message : undefined;
      return text === undefined ? undefined : error(text);
    }
  }
}

/** Tells `show` of the latest notice, and takes it away when it is old or the radio has moved on. */
export function followNotices(remote: Remote, show: (notice: Notice | undefined) => void): void {
  let current: Notice | undefined;
  let timer: ReturnType<typeof setTimeout> | undefined;
  let was = remote.status;
  const set = (notice: Notice | undefined): void => {
    current = notice;
    clearTimeout(timer);
    if (notice) timer = setTimeout(() => set(undefined), NOTICE_MS);
    show(notice);
  };
  remote.listen((event) => {
    const now = remote.status;
    const notice = noticeOf(event, was);
    if (notice || event.type === 'operator.signed-out') set(notice);
    else if (now !== was && current && (!now || !was || current.outdated(now, was))) set(undefined);
    was = now;
  });
}
