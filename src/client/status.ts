import type { Alert, CallDetails, Party } from '../dialect/call.ts';
import type { Affiliation } from '../dialect/dialect.ts';
import { type Refusal, refusal } from '../dialect/refusal.ts';
import type { Call } from './calls/call.ts';
import type { Calls } from './calls/calls.ts';
import type { Tuning } from './calls/tuning.ts';
import type { FloorStatus, LegStatus } from './carrier.ts';
import type { DistressStatus } from './emergency/emergency.ts';
import type { Service } from './network/service/service.ts';

interface CallStatus extends Omit<CallDetails, 'items'>, LegStatus {
  readonly state: 'calling' | 'ringing' | 'active' | 'leaving';
  readonly direction: 'outgoing' | 'incoming';
  /** The other user of a private call. */
  readonly peer?: Party;
}

export interface UnheardChannel extends Pick<Refusal, 'reason' | 'message'> {
  readonly channel: string;
  readonly group: string;
}

interface ServiceStatus {
  /** `ready` only while the selected channel can be heard. */
  readonly service: 'offline' | 'connecting' | 'ready';
  /** Why the radio is not ready, if that is known. While it is ready, only barring. */
  readonly problem: Refusal | null;
  readonly preEstablished: boolean;
  readonly affiliations: readonly Affiliation[];
  /** The selected or scanned channels that the server does not give the radio. */
  readonly unheard: readonly UnheardChannel[];
}

export interface ClientStatus extends ServiceStatus, FloorStatus {
  readonly user: Party;
  readonly call: CallStatus | null;
  /** A call that rings while another is going on. */
  readonly waiting: CallStatus | null;
  /** The other calls that the radio is in, and does not play just now. */
  readonly monitoring: readonly CallStatus[];
  /** The user is in an emergency or in imminent peril. */
  readonly emergency: boolean;
  readonly distress: DistressStatus | null;
  /** Others' emergency alerts that stand. */
  readonly alerts: readonly Alert[];
}

export function serviceStatus(service: Service, { home, scanned }: Tuning, barring: boolean): ServiceStatus {
  const { leases, available, state } = service;
  const problems = (available ? [...(home ? [home] : []), ...scanned] : []).flatMap((channel) => {
    const [group = ''] = channel.request.targets;
    const why = leases?.affiliation.problemOf(group);
    return why ? [{ channel, group, why }] : [];
  });
  const problem = service.problem ?? problems.find(({ channel }) => channel === home)?.why;
  const ready = available && !problem;
  return {
    service: ready ? 'ready' : state === 'running' ? 'connecting' : 'offline',
    problem: problem ?? (ready && barring ? refusal('barred') : null),
    preEstablished: leases?.session.snapshot.matches('established') ?? false,
    affiliations: leases?.affiliation.reported ?? [],
    unheard: problems.map(({ channel, group, why: { reason, message } }) => ({
      channel: channel.name,
      group,
      reason,
      message,
    })),
  };
}

function callStatus(call: Call | undefined): CallStatus | null {
  const state = call?.state;
  if (!call || !state || state === 'ended' || state === 'interrupted') return null;
  const { direction, target } = call;
  const { items: _, ...details } = call.details;
  const peer = direction === 'outgoing' && target ? { uri: target } : details.caller;
  return { ...details, state, direction, ...(details.type === 'private' && { peer }), ...call.leg?.status };
}

export function callsStatus({
  current,
  ringing,
  all,
}: Calls): Pick<ClientStatus, 'call' | 'waiting' | 'monitoring'> {
  const shown = callStatus(current);
  return {
    call: shown ?? callStatus(ringing ?? all.findLast((call) => call.state === 'leaving')),
    waiting: shown && callStatus(ringing),
    monitoring: all.flatMap((call) => (call.live && call !== current && callStatus(call)) || []),
  };
}

export function floorStatus(call: Call | undefined, self: Party): FloorStatus {
  const status = call?.leg?.floor.status ?? { floor: 'idle', talker: null, queuePosition: null };
  if (status.floor === 'talking') return { ...status, talker: self };
  return call?.upgrading ? { ...status, floor: 'requesting' } : status;
}
