import type { Call, Status } from './remote.ts';
import {
  callTitle,
  clockTime,
  isolated,
  KINDS,
  nameOf,
  needsSignIn,
  otherParty,
  raisedKind,
  ringingCall,
} from './wording.ts';

export interface Reading {
  /** Chooses the colour. The words say the same, for those who cannot tell colours apart. */
  readonly appearance: 'off' | 'idle' | 'wait' | 'talk' | 'listen' | 'urgent';
  readonly headline: string;
  readonly detail: string;
}

/** Why the radio is not ready, in a few words. Undefined while it is. */
export function outage(status: Status | undefined): string | undefined {
  if (!status) return 'No connection';
  const { service, problem, call, channel, unheard } = status;
  if (service === 'ready') return undefined;
  if (needsSignIn(status) && !call) return 'Sign in';
  if (problem?.reason === 'profile-disabled') return 'User disabled';
  if (unheard.some((each) => each.channel === channel)) return 'Not on channel';
  if (service === 'connecting' && !problem) return 'Connecting';
  return call ? 'Link in doubt' : 'No service';
}

function onFloor({ floor, talker, queuePosition }: Status, detail: string): Reading | undefined {
  if (floor === 'talking') return { appearance: 'talk', headline: 'Talk now', detail };
  if (floor === 'listening')
    return { appearance: 'listen', headline: nameOf(talker), detail: `is talking\n${detail}` };
  if (floor !== 'queued') return undefined;
  const headline = queuePosition ? `Queued: no. ${queuePosition}` : 'Queued';
  return { appearance: 'wait', headline, detail: talker ? `${nameOf(talker)} is talking` : detail };
}

function settingUp(status: Status, detail: string): Reading | undefined {
  const { call, floor } = status;
  const ringing = ringingCall(status);
  if (ringing) {
    const caller = otherParty(ringing) ?? ringing.group;
    const headline = caller ? `Call from ${nameOf(caller)}` : 'Incoming call';
    return {
      appearance: 'wait',
      headline,
      detail: ringing === call ? '' : `Answering ends this one:\n${detail}`,
    };
  }
  const called = call?.state === 'calling' && (call.group ?? otherParty(call));
  if (called && call.direction === 'outgoing')
    return { appearance: 'wait', headline: `Calling ${nameOf(called)}`, detail };
  if (floor === 'requesting') return { appearance: 'wait', headline: 'Wait', detail };
  if (call?.state === 'calling') return { appearance: 'wait', headline: 'Calling', detail };
  return call?.state === 'leaving' ? { appearance: 'wait', headline: 'Leaving', detail } : undefined;
}

function betweenBursts(call: Call, detail: string): Reading {
  const raised = raisedKind(call);
  const appearance = raised ? 'urgent' : 'idle';
  if (call.type === 'private') return { appearance, headline: detail, detail: 'Free to talk' };
  if (raised) return { appearance, headline: `${raised} call`, detail };
  if (call.broadcast && call.direction === 'incoming') return { appearance, headline: 'Listen only', detail };
  return { appearance, headline: 'Free to talk', detail };
}

/**
 * The two lines of the screen: of all that is so, what matters most now.
 * @param outcome how the last call came to nothing, while that is news
 */
export function reading(status: Status | undefined, outcome?: string): Reading {
  if (!status) return { appearance: 'off', headline: 'No connection', detail: 'Trying to reach the radio' };
  const { problem, call, distress, alerts, replaying, settings } = status;
  const detail = call ? callTitle(call) : 'No call';
  const speech = onFloor(status, detail);
  if (speech) return speech;

  const down = outage(status);
  // A call goes on though the selected channel is refused, or is still being joined.
  if (down && !ringingCall(status) && !(call && (down === 'Not on channel' || down === 'Connecting')))
    return {
      appearance: 'off',
      headline: down,
      detail: down === 'Sign in' ? 'Scroll down to User.' : (problem?.message ?? 'Looking for the network'),
    };

  const busy = settingUp(status, detail);
  if (busy) return busy;
  if (replaying) {
    const { talker, time } = replaying;
    return { appearance: 'listen', headline: 'Replay', detail: `${nameOf(talker)} at ${clockTime(time)}` };
  }
  if (distress && !distress.cancelling)
    return { appearance: 'urgent', headline: KINDS[distress.kind], detail };
  if (alerts.length > 0 && call?.type !== 'private')
    return { appearance: 'urgent', headline: 'Emergency alert', detail };
  if (call) return betweenBursts(call, detail);
  if (outcome) return { appearance: 'wait', headline: outcome, detail: '' };
  if (settings.barring) return { appearance: 'wait', headline: 'Calls barred', detail };
  return { appearance: 'idle', headline: 'Ready', detail };
}

/** What the user will not hear, for as long as that lasts. */
export function warning(status: Status | undefined): string {
  const unheard = status?.unheard.map(({ channel }) => isolated(channel)) ?? [];
  return [
    status?.settings.barring ? 'Incoming calls are barred.' : '',
    status?.operator?.signIn === 'expired' && status.service === 'ready' ? 'Sign in again soon.' : '',
    unheard.length > 0 ? `Cannot hear ${unheard.join(', ')}.` : '',
  ]
    .join(' ')
    .trim();
}

/** What the radio listens to besides. */
export function aside(status: Status | undefined): string {
  const { scanned = [], monitoring = [], unheard = [] } = status ?? {};
  if (monitoring.length > 0) return `Also: ${monitoring.map(callTitle).join(', ')}`;
  if (status?.service !== 'ready' || status.settings.barring) return '';
  const heard = scanned.filter((name) => !unheard.some(({ channel }) => channel === name));
  return heard.length > 0 ? `Scanning ${heard.map(isolated).join(', ')}` : '';
}
