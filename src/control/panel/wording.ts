import type { RadioStatus } from '../../radio/status.ts';
import type { Call, PanelEvent } from './remote.ts';

type Party = RadioStatus['talker'] | undefined;

const bare = (uri: string): string => uri.replace(/^(sips?|tel):|[@;].*/g, '');

/** Direction marks are dropped, or a name could turn the words around it. */
export const nameOf = (party: Party): string =>
  (party ? party.name || bare(party.uri) : 'Unknown').replace(/[\p{Cc}\p{Bidi_Control}]/gu, '');

export const clockTime = (iso: string): string => new Date(iso).toTimeString().slice(0, 8);

export const KINDS = { emergency: 'Emergency', 'imminent-peril': 'Imminent peril' } as const;

export function callTitle({ type, priority, broadcast, group, caller, direction }: Call): string {
  const form = broadcast ? 'broadcast' : `${type === 'private' ? type : 'group'} call`;
  const kind = priority && priority !== 'normal' ? `${KINDS[priority]} ${form}` : form;
  const from = direction === 'incoming' && caller ? ` from ${nameOf(caller)}` : '';
  return kind.charAt(0).toUpperCase() + kind.slice(1) + (group ? ` on ${nameOf(group)}` : from);
}

interface Reading {
  /** Chooses the colour. The words say the same, for those who cannot tell colours apart. */
  readonly mood: 'off' | 'idle' | 'wait' | 'talk' | 'listen';
  readonly headline: string;
  readonly detail: string;
}

/** The two lines of the screen. */
export function reading(status: RadioStatus | undefined): Reading {
  if (!status) return { mood: 'off', headline: 'No connection', detail: 'Trying to reach the radio' };
  const { service, problem, call, floor, talker, queuePosition } = status;
  const detail = call ? callTitle(call) : 'No call';
  if (service !== 'ready' && !call)
    return { mood: 'off', headline: 'No service', detail: problem?.message ?? 'Looking for the network' };
  if (floor === 'talking') return { mood: 'talk', headline: 'Talk now', detail };
  if (floor === 'listening')
    return { mood: 'listen', headline: nameOf(talker), detail: `is talking\n${detail}` };
  if (floor === 'queued') {
    const headline = queuePosition ? `Queued: no. ${queuePosition}` : 'Queued';
    return { mood: 'wait', headline, detail: talker ? `${nameOf(talker)} is talking` : detail };
  }
  if (floor === 'requesting') return { mood: 'wait', headline: 'Wait', detail };
  if (!call) return { mood: 'idle', headline: 'Ready', detail };
  const headline = { calling: 'Calling', ringing: 'Ringing', active: 'Free to talk', leaving: 'Leaving' };
  return { mood: call.state === 'active' ? 'idle' : 'wait', headline: headline[call.state], detail };
}

export function distressSteps({ alert, call, cancelling }: NonNullable<RadioStatus['distress']>): string {
  if (cancelling) return 'Cancelling';
  const alerts = { pending: 'Alert not sent yet.', sent: 'Alert sent.', received: 'Alert received.' };
  return `${alert ? alerts[alert] : ''} ${call === 'granted' ? 'Call granted.' : 'Still trying to call.'}`;
}

/** What an event has to say to the user, if anything. */
export function noticeOf(event: PanelEvent): string | undefined {
  switch (event.type) {
    case 'call.ended':
      return event.cause === 'missed' || event.cause === 'lost' ? `The call was ${event.cause}.` : undefined;
    case 'floor.offered':
      return 'It is your turn. Press to talk.';
    case 'alert.received':
      return `${nameOf(event.from)} asks you to call back.`;
    case 'message.received': {
      const texts = event.items.map((item) => ('text' in item ? item.text : `(${item.type})`));
      return `${nameOf(event.from)}: ${texts.join(' ')}`;
    }
    case 'service.failed':
      return undefined; // the screen has it for as long as it lasts
    default:
      if ('refusal' in event) return event.refusal?.message;
      return 'message' in event ? event.message : undefined;
  }
}
