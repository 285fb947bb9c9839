import { and, assertEvent, assign, not, setup } from 'xstate';
import { isBareForbidden, isFromPeer, type Reason, type Refusal, refusal } from '../../../dialect/refusal.ts';
import type { LegEvent } from '../../carrier.ts';
import type { CallSessionEvent } from '../dialogs/call-session.ts';

export interface LegPorts {
  /** The service is whole, and nothing that the call depends on, such as an affiliation, is about to settle. */
  clear(): boolean;
  /** The server knows the user, so a call is worth trying. */
  authorised(): boolean;
  sessionFree(): boolean;
  refer(): void;
  invite(): void;
  /** The session that was tried is this call's no longer. */
  forgetSession(): void;
  /** Finds out whether the server is still there. */
  checkService(): void;
  repairService(): void;
  /** A press or an emergency waits for this call. */
  urgent(): boolean;
  tell(event: LegEvent): void;
}

interface LegContext {
  readonly ports: LegPorts;
  readonly outgoing: boolean;
  readonly sessionTried: boolean;
  readonly retried: boolean;
}

export type LegMachineEvent = CallSessionEvent | { type: 'CLEARED' | 'LEAVE' };

const HOLD_MS = 2500;
const SLOW_MS = 2000;
/** The service repairs these by itself. */
const REPAIRED: readonly Reason[] = ['not-affiliated', 'unknown-to-server', 'service-authorisation'];

const isRepaired = (why: Refusal): boolean =>
  REPAIRED.includes(why.reason) || (why.reason === 'unreachable' && !isFromPeer(why));

const retry = { target: '#leg.holding', actions: 'noteRetry' } as const;
const finish = { target: '#leg.ended', actions: 'pass' } as const;

/** Sets up one call over the network: by REFER on the pre-established session, or else by INVITE. */
export const legMachine = setup({
  types: {
    context: {} as LegContext,
    events: {} as LegMachineEvent,
    input: {} as Pick<LegContext, 'ports' | 'outgoing'>,
  },
  delays: { hold: HOLD_MS, slow: SLOW_MS },
  guards: {
    outgoing: ({ context }) => context.outgoing,
    clear: ({ context }) => context.ports.clear(),
    authorised: ({ context }) => context.ports.authorised(),
    sessionUsable: ({ context }) => !context.sessionTried && context.ports.sessionFree(),
    retried: ({ context }) => context.retried,
    repaired: ({ event }) => event.type === 'FAILED' && isRepaired(event.refusal),
    mayBeUnregistered: ({ context, event }) =>
      event.type === 'FAILED' && isBareForbidden(event.refusal) && context.ports.urgent(),
  },
  actions: {
    noteSessionTried: assign({ sessionTried: true }),
    noteRetry: assign({ retried: true }),
    refer: ({ context }) => context.ports.refer(),
    invite: ({ context }) => context.ports.invite(),
    forgetSession: ({ context }) => context.ports.forgetSession(),
    checkService: ({ context }) => context.ports.checkService(),
    repairService: ({ context }) => context.ports.repairService(),
    tellConnected: ({ context, event }) => {
      assertEvent(event, 'CONNECTED');
      context.ports.tell({ type: 'CONNECTED', details: event.media.details, warnings: event.media.warnings });
    },
    tellOutOfService: ({ context }) =>
      context.ports.tell({ type: 'FAILED', refusal: refusal('out-of-service') }),
    tellEnded: ({ context }) => context.ports.tell({ type: 'ENDED' }),
    pass: ({ context, event }) => {
      assertEvent(event, ['RINGBACK', 'LEARNED', 'FAILED', 'ENDED', 'LOST', 'FLOOR_LOST']);
      context.ports.tell(event as LegEvent);
    },
  },
}).createMachine({
  id: 'leg',
  context: ({ input }) => ({ ...input, sessionTried: false, retried: false }),
  initial: 'new',
  on: { LEARNED: { actions: 'pass' }, FAILED: finish, ENDED: finish, LOST: finish, LEAVE: '.leaving' },
  states: {
    new: { always: [{ guard: 'outgoing', target: 'holding' }, { target: 'invited' }] },
    // The press keeps its speech meanwhile.
    holding: {
      entry: 'forgetSession',
      always: { guard: 'clear', target: 'calling' },
      after: {
        hold: [
          { guard: 'authorised', target: 'calling' },
          { target: 'ended', actions: 'tellOutOfService' },
        ],
      },
      on: {
        CLEARED: { guard: 'clear', target: 'calling' },
        LEAVE: { target: 'ended', actions: 'tellEnded' },
        LOST: {},
      },
    },
    calling: {
      initial: 'choosing',
      after: { slow: { actions: 'checkService' } },
      on: {
        RINGBACK: { actions: 'pass' },
        CONNECTED: 'connected',
        FAILED: [
          { guard: and(['repaired', not('retried')]), ...retry },
          {
            guard: and(['mayBeUnregistered', not('retried')]),
            ...retry,
            actions: ['repairService', 'noteRetry'],
          },
        ],
        LOST: { guard: not('retried'), ...retry },
      },
      states: {
        choosing: { always: [{ guard: 'sessionUsable', target: 'overSession' }, { target: 'onDemand' }] },
        overSession: { entry: ['noteSessionTried', 'refer'], on: { SESSION_UNUSABLE: '#leg.holding' } },
        onDemand: { entry: 'invite' },
      },
    },
    invited: { on: { CONNECTED: 'connected' } },
    connected: { entry: 'tellConnected', on: { FLOOR_LOST: { actions: 'pass' } } },
    leaving: { on: { SESSION_UNUSABLE: { target: 'ended', actions: 'tellEnded' } } },
    ended: { type: 'final' },
  },
});
