import type { Alert, CallDetails, Member, Party } from '../dialect/call.ts';
import type { Affiliation } from '../dialect/dialect.ts';
import type { Refusal } from '../dialect/refusal.ts';
import type { Call } from './calls/call.ts';
import type { Calls } from './calls/calls.ts';
import type { DistressStatus } from './emergency/emergency.ts';

interface CallStatus extends Omit<CallDetails, 'items'> {
  readonly state: 'calling' | 'ringing' | 'active' | 'leaving';
  readonly direction: 'outgoing' | 'incoming';
  readonly carrier?: 'pre-established' | 'on-demand';
  readonly codec?: string;
  /** Its speech is protected as far as the server. */
  readonly encrypted?: boolean;
  readonly members?: readonly Member[];
}

interface FloorStatus {
  readonly floor: 'idle' | 'requesting' | 'queued' | 'talking' | 'listening';
  /** Null also for one who is hidden. */
  readonly talker: Party | null;
  /** 1 is next. */
  readonly queuePosition: number | null;
}

export interface ClientStatus extends FloorStatus {
  readonly user: Party;
  readonly service: 'offline' | 'connecting' | 'ready';
  /** Why the last try at getting into service failed, until one succeeds. */
  readonly problem: Refusal | null;
  readonly preEstablished: boolean;
  readonly affiliations: readonly Affiliation[];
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

function callStatus(call: Call | undefined): CallStatus | null {
  if (!call || call.state === 'ended') return null;
  const { items: _, ...details } = call.details;
  return {
    ...details,
    state: call.state,
    direction: call.direction,
    carrier: call.leg?.kind,
    codec: call.bearer?.agreement.speech?.formats[0]?.codec,
    encrypted: call.bearer?.encrypted,
    members: call.members,
  };
}

export function callsStatus(calls: Calls | undefined): Pick<ClientStatus, 'call' | 'waiting' | 'monitoring'> {
  const { current, ringing, all = [] } = calls ?? {};
  return {
    call: callStatus(current ?? ringing ?? all.findLast((call) => call.state === 'leaving')),
    waiting: callStatus(current && ringing),
    monitoring: all.flatMap((call) => (call.live && call !== current && callStatus(call)) || []),
  };
}

export function floorStatus(call: Call | undefined, self: Party): FloorStatus {
  const idle = { floor: 'idle', talker: null, queuePosition: null } as const;
  if (!call) return idle;
  const snapshot = call.floor.getSnapshot();
  const { talker = null, position = null, wanted } = snapshot.context;
  if (
    snapshot.matches({ permission: 'hasPermission' }) ||
    snapshot.matches({ permission: { uncontrolled: 'talking' } })
  ) {
    return { ...idle, floor: 'talking', talker: self };
  }
  if (snapshot.matches({ permission: 'queued' })) return { floor: 'queued', talker, queuePosition: position };
  if (wanted && !snapshot.matches({ permission: { pendingRequest: 'beaten' } }))
    return { ...idle, floor: 'requesting', talker };
  return snapshot.matches({ reception: 'hearing' }) ? { ...idle, floor: 'listening', talker } : idle;
}
