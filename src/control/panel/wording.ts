import type { Call, Status } from './remote.ts';

type Party = Status['talker'] | undefined;

const RIGHT_TO_LEFT = /[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc\u{10800}-\u{10fff}\u{1e800}-\u{1efff}]/u;

/** Text from outside, for a place in a sentence. It keeps its own direction, and cannot turn the words around it. */
export function isolated(text: string): string {
  const plain = text.replace(/\p{Bidi_Control}/gu, '').replace(/\p{Cc}/gu, ' ');
  return RIGHT_TO_LEFT.test(plain) ? `\u2068${plain}\u2069` : plain;
}

function userPart(uri: string): string {
  const user = uri.replace(/^(sips?|tel):|[@;].*/g, '');
  try {
    return decodeURIComponent(user);
  } catch {
    return user;
  }
}

export const nameOf = (party: Party): string =>
  party ? isolated(party.name?.trim() || userPart(party.uri)) : 'Unknown';

export const ownerOf = ({ operator, user }: Status): string =>
  operator && !operator.user ? 'No user' : nameOf(user);

export const needsSignIn = ({ operator }: Status): boolean =>
  operator?.signIn === 'signed-out' || operator?.signIn === 'expired';

export const clockTime = (iso: string): string => new Date(iso).toTimeString().slice(0, 8);

export const KINDS = { emergency: 'Emergency', 'imminent-peril': 'Imminent peril' } as const;

export const raisedKind = (call: Call | null | undefined): string | undefined =>
  call?.priority && call.priority !== 'normal' ? KINDS[call.priority] : undefined;

/** The other party of a private call, or whoever started any other. */
export const otherParty = ({ peer, caller, direction }: Call): Party =>
  peer ?? (direction === 'incoming' ? caller : undefined);

export function callTitle(call: Call): string {
  const { type, broadcast, group, direction, state } = call;
  const form = broadcast ? 'broadcast' : `${type === 'private' ? type : 'group'} call`;
  const kind = [raisedKind(call), form].join(' ').trim();
  const title = kind.charAt(0).toUpperCase() + kind.slice(1);
  if (group) return `${title} on ${nameOf(group)}`;
  const other = otherParty(call);
  if (!other) return title;
  const link = type === 'private' && state === 'active' ? 'with' : direction === 'incoming' ? 'from' : 'to';
  return `${title} ${link} ${nameOf(other)}`;
}

export const ringingCall = (status: Status | undefined): Call | undefined =>
  [status?.call, status?.waiting].find((call) => call?.state === 'ringing') ?? undefined;

export function distressSteps(distress: NonNullable<Status['distress']>): string {
  const { alert, call, cancelling, awaitsPress } = distress;
  if (cancelling) return 'Cancelling';
  const alerts = { pending: 'Alert not sent yet.', sent: 'Alert sent.', received: 'Alert received.' };
  const unfinished = awaitsPress ? 'Press to call.' : 'Still trying to call.';
  return `${alert ? alerts[alert] : ''} ${call === 'granted' ? 'Call granted.' : unfinished}`.trim();
}

export function alertPlace({ group, groupName, location }: Status['alerts'][number]): string {
  const place = location && `${location.latitude.toFixed(5)}, ${location.longitude.toFixed(5)}`;
  const channel = group ? `On ${nameOf({ uri: group, name: groupName })}. ` : '';
  return channel + (place ? `At ${place}.` : 'No position.');
}
