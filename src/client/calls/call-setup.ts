import { assertEvent, assign, setup } from 'xstate';
import {
  type CallDetails,
  type CallPriority,
  type CallRequest,
  isGroupCall,
  isRaised,
} from '../../dialect/call.ts';
import type { Declining } from '../../dialect/dialect.ts';
import { isAboutGroup, isFromPeer, isTemporary, type Reason, refusal } from '../../dialect/refusal.ts';
import type { FloorCommand, FloorOutcome, LegEvent } from '../carrier.ts';
import type { CallEnd, Report } from '../events.ts';

export type CallEvent =
  | LegEvent
  | { type: 'ANSWER' | 'DECLINE' | 'LEAVE' | 'REPLACED' | 'PRESS' }
  | { type: 'RELEASE'; lastSequence?: number }
  /** The radio's other call has ended. */
  | { type: 'FREE' }
  | { type: 'CARRIER_AVAILABLE' }
  /** Its group is no longer the selected one. */
  | { type: 'DESELECTED' }
  | { type: 'PRIORITY_ASKED'; priority: CallPriority | undefined }
  /** The user has raised an emergency on its group. */
  | { type: 'EMERGENCY' }
  | { type: 'UPGRADED' };

/** What the other calls, the scanner and the emergency are told. */
export type CallChange = 'started' | 'changed' | 'interrupted' | 'left' | 'ended';

export interface CallPorts {
  leg(command: 'ring' | 'answer' | 'openMedia' | 'leave' | 'abandon' | 'close'): void;
  decline(why: Declining): void;
  /** Takes a new leg. */
  redial(request: CallRequest, pressed: boolean, ordinary: boolean): void;
  floor(command: FloorCommand): void;
  press(outcome: FloorOutcome): void;
  /** It is the radio's own call, and not a scanned one. */
  isOwn(): boolean;
  /** The user is in an emergency, and this call is not marked so. */
  needsUpgrade(): boolean;
  upgrade(): void;
  announce(change: CallChange): void;
  report: Report;
}

export interface CallInput {
  readonly details: CallDetails;
  /** `when-free` rings only for as long as the radio has another call. */
  readonly start: 'dial' | 'answer' | 'ring' | 'when-free' | 'rejoin';
  /** What its first leg asked for. */
  readonly request?: CallRequest;
  /** It runs beside the radio's own call, and is heard when it outranks that or finds it quiet. */
  readonly scanned: boolean;
  readonly pressed: boolean;
  readonly ringMs: number;
  readonly setupMs: number;
  readonly ports: CallPorts;
}

interface CallContext extends CallInput {
  /** A press that is `waiting` is carried over to a new leg, but only once. */
  readonly press: 'none' | 'waiting' | 'carried' | 'answered';
  /** What we have had the server make of it, or are asking it to. */
  readonly askedPriority?: CallPriority;
  /** It has not connected, so its group is dialled again: with the user's priority, or as an `ordinary` call. */
  readonly redial?: 'anew' | 'ordinary';
}

const LEAVE_MS = 5000;
const REJOIN_PAUSE_MS = 1000;
/** After this the floor is asked for all the same, and that request is marked too. */
const UPGRADE_MS = 1000;
/** After these, the call may well be running still. */
const INCONCLUSIVE: readonly Reason[] = ['session-lost', 'timeout', 'unreachable', 'out-of-service'];

/** `known`, with whatever `change` says. A server may leave out a name that we have. */
const updated = <T extends object>(known: T | undefined, change: T): T => ({
  ...change,
  ...known,
  ...Object.fromEntries(Object.entries(change).filter(([, value]) => value !== undefined)),
});

type Known = Pick<CallInput, 'details' | 'request'>;

/** How to enter this very call again. */
export function rejoinRequest({ details, request }: Known): CallRequest | undefined {
  const { identity, group, type = group ? 'prearranged' : 'adhoc' } = details;
  const targets = isGroupCall(type) && group ? [group.uri] : [];
  return identity === undefined
    ? undefined
    : { type, targets, rejoin: identity, anonymous: request?.anonymous };
}

/** How to reach its group, whether or not the call is still running. */
function groupRequest({ details: { type, group, broadcast }, request }: Known): CallRequest | undefined {
  const plain = group && type && isGroupCall(type) && !broadcast;
  return plain ? { type, targets: [group.uri], anonymous: request?.anonymous } : undefined;
}

/** Only a press begins a pre-arranged call anew. A chat group is simply entered, and a private call is gone. */
function recoveryRequest(call: CallContext): CallRequest | undefined {
  const { type } = call.details;
  if (type === 'private') return undefined;
  const anew = type === 'chat' || call.press === 'waiting' || call.redial !== undefined;
  return (anew && groupRequest(call)) || rejoinRequest(call);
}

/** The guards, actions and delays that the call machine names. */
export const call = setup({
  types: { context: {} as CallContext, events: {} as CallEvent, input: {} as CallInput },
  delays: {
    setup: ({ context }) => context.setupMs,
    ring: ({ context }) => context.ringMs,
    leave: LEAVE_MS,
    pause: REJOIN_PAUSE_MS,
    upgrade: UPGRADE_MS,
  },
  guards: {
    startsBy: ({ context }, start: CallInput['start']) => context.start === start,
    pressed: ({ context }) => context.press !== 'none',
    pressWaits: ({ context }) => context.press === 'waiting',
    pressCanRedial: ({ context }) => context.press === 'waiting' && groupRequest(context) !== undefined,
    priorityRefused: ({ context, event }) =>
      event.type === 'FAILED' &&
      isFromPeer(event.refusal) &&
      !isTemporary(event.refusal) &&
      !isAboutGroup(event.refusal) &&
      isRaised(context.askedPriority) &&
      context.press !== 'none' &&
      groupRequest(context) !== undefined,
    recoverable: ({ context }) => recoveryRequest(context) !== undefined,
    own: ({ context }) => context.ports.isOwn(),
    needsUpgrade: ({ context }) => context.ports.needsUpgrade(),
    inconclusive: ({ event }) =>
      event.type === 'FAILED' && INCONCLUSIVE.includes(event.refusal.reason) && !isFromPeer(event.refusal),
  },
  actions: {
    learn: assign({
      details: ({ context, event }) => {
        assertEvent(event, ['CONNECTED', 'LEARNED']);
        const change = event.details ?? {};
        const group = change.group && updated(context.details.group, change.group);
        return updated(context.details, { ...change, group });
      },
    }),
    notePress: assign((_, press: CallContext['press']) => ({ press })),
    noteRedial: assign((_, redial: CallContext['redial']) => ({ redial })),
    noteScanned: assign({ scanned: true }),
    notePriority: assign(({ event }) =>
      event.type === 'PRIORITY_ASKED' ? { askedPriority: event.priority } : {},
    ),
    carryPress: assign({ press: ({ context }) => (context.press === 'waiting' ? 'carried' : context.press) }),
    leg: ({ context }, command: Parameters<CallPorts['leg']>[0]) => context.ports.leg(command),
    decline: ({ context }, why: Declining) => context.ports.decline(why),
    redial: ({ context }) => {
      const request = recoveryRequest(context);
      if (request) context.ports.redial(request, context.press !== 'none', context.redial === 'ordinary');
    },
    requestFloor: ({ context }) => context.press !== 'none' && context.ports.floor({ type: 'PRESS' }),
    releaseFloor: ({ context, event }) => event.type === 'RELEASE' && context.ports.floor(event),
    tellPress: ({ context, event }) => {
      assertEvent(event, ['GRANTED', 'QUEUED', 'FLOOR_LOST']);
      context.ports.press(event);
    },
    failPress: ({ context }) => context.press !== 'none' && context.ports.press({ type: 'FLOOR_LOST' }),
    upgrade: ({ context }) =>
      context.press !== 'none' && context.ports.needsUpgrade() && context.ports.upgrade(),
    announce: ({ context }, change: CallChange) => context.ports.announce(change),
    tellStarted: ({ context: { ports, details }, event }) => {
      assertEvent(event, 'CONNECTED');
      ports.report({ type: 'call.started', call: details, warnings: event.warnings ?? [] });
    },
    tellPriority: ({ context: { ports, details }, event }) => {
      const { priority: was = 'normal', group } = details;
      const priority = (event.type === 'LEARNED' && event.details.priority) || was;
      if (priority !== was) ports.report({ type: 'call.priority', priority, group });
    },
    tellIncoming: ({ context }) => context.ports.report({ type: 'call.incoming', call: context.details }),
    tellRingback: ({ context }) => context.ports.report({ type: 'call.ringback' }),
    tellFailed: ({ context: { ports, start, scanned, press }, event }, reason: Reason) => {
      // A try in the background must not sound into the call that the user is in.
      if (start === 'dial' && scanned && press === 'none') return;
      ports.report({
        type: 'call.failed',
        refusal: event.type === 'FAILED' ? event.refusal : refusal(reason),
      });
    },
    tellEnded: ({ context }, cause: CallEnd) => context.ports.report({ type: 'call.ended', cause }),
  },
});
