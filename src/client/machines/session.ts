import { assertEvent, assign, not, raise, setup } from 'xstate';
import { sameCall } from '../../dialect/call.ts';
import type { Declining } from '../../dialect/dialect.ts';
import type { Connect, ConnectResult, Disconnect } from '../../dialect/floor.ts';
import { isTemporary, type Refusal, refusal } from '../../dialect/refusal.ts';
import type { Report } from '../events.ts';
import type { LegEvent } from './call.ts';

export interface SessionPorts {
  establish(): void;
  /** Says BYE, and forgets the session. */
  release(): void;
  /** Refreshes it now, which ends it if the server has forgotten it. */
  verify(): void;
  /** Modifies it, if the user's wishes have moved on. */
  reconcile(): void;
  acknowledge(message: Connect | Disconnect, result: ConnectResult): void;
  /** Whether the radio can take this call now. */
  verdict(connect: Connect): ConnectResult;
  /** Whether this is the call that we asked for, or answered. @param seen its identity is the last one's */
  asked(connect: Connect, seen: boolean): boolean;
  /** Drops the floor messages and speech of a call that was turned away. */
  discardEarly(): void;
  /** Nothing has been heard of the running call for so long that its Disconnect must have been lost. */
  callSilent(): boolean;
  announce(connect: Connect): void;
  /** Hands the call its media. */
  connect(connect?: Connect): void;
  learn(connect: Connect): void;
  accept(): void;
  decline(why: Declining): void;
  leave(identity: string): void;
  tell(event: LegEvent): void;
  /** The server has forgotten the session, and so perhaps the user too. */
  doubtService(): void;
  backOff(failures: number): number;
  report: Report;
}

export interface SessionInput {
  readonly connectOptionalMs: number | undefined;
  readonly ports: SessionPorts;
}

interface SessionContext extends SessionInput {
  readonly failures: number;
  readonly retryMs: number;
  /** Of the call that it carries, or else of the last that it carried or turned away. */
  readonly identity?: string;
}

export type SessionEvent =
  | Connect
  | Disconnect
  | { type: 'floor'; taken: boolean }
  | { type: 'OPEN' }
  | { type: 'CLOSE' }
  | { type: 'ESTABLISHED' }
  | { type: 'ENDED'; refusal: Refusal }
  | { type: 'WISHES_CHANGED' }
  | { type: 'REFERRED' }
  | { type: 'REFER_ACCEPTED' }
  | { type: 'REFER_SUCCEEDED' }
  | { type: 'REFER_FAILED'; refusal: Refusal; by: 'session' | 'callee' }
  | { type: 'CALL_OFFERED' }
  | { type: 'OFFER_WITHDRAWN' }
  | { type: 'ANSWER' }
  | { type: 'DECLINE'; why: Declining }
  | { type: 'LEAVE' }
  | { type: 'LEFT'; refusal?: Refusal }
  | { type: 'REPLACED' };

const REFUSED_RETRY_MS = 30 * 60_000;
/** A session that has lasted this long is no longer part of a run of failures. */
const STABLE_MS = 60_000;
/** After a provisional response, SIP itself would wait for ever. */
const ESTABLISH_MS = 40_000;
const SESSION_GONE: readonly Refusal['reason'][] = [
  'session-lost',
  'timeout',
  'unreachable',
  'unknown-to-server',
];

const IDLE = '#session.established.notInUse';
const CONNECTED = '#session.established.inUse.connected';

const acknowledge = (params: ConnectResult) => ({ type: 'acknowledge', params }) as const;
const tell = (params: LegEvent) => ({ type: 'tell', params }) as const;

const callEnded = { target: IDLE, actions: tell({ type: 'ENDED' }) } as const;
const disconnected = { target: IDLE, actions: [acknowledge('accepted'), callEnded.actions] } as const;
/** There is no CANCEL for a REFER, and no leaving a call that has no identity yet. */
const startOver = { target: '#session.establishing', actions: ['release', tell({ type: 'ENDED' })] } as const;
const supersede = { target: IDLE, actions: [tell({ type: 'ENDED', lost: true }), 'again'] } as const;
const NAMELESS: Connect = { type: 'connect', call: {} };
const connectedUnnamed = { target: `${CONNECTED}.unnamed`, actions: 'connect' } as const;

/** The pre-established session: its life (TS 24.379 8) and the calls that it carries (TS 24.380 9.2.2). */
export const sessionMachine = setup({
  types: { context: {} as SessionContext, events: {} as SessionEvent, input: {} as SessionInput },
  delays: {
    retry: ({ context }) => context.retryMs,
    stable: STABLE_MS,
    establish: ESTABLISH_MS,
    connectOptional: ({ context }) => context.connectOptionalMs ?? 0,
  },
  guards: {
    acceptable: ({ context, event }) =>
      context.ports.verdict(event.type === 'connect' ? event : NAMELESS) === 'accepted',
    asked: ({ context, event }) =>
      event.type === 'connect' && context.ports.asked(event, sameCall(event.call.identity, context.identity)),
    callSilent: ({ context }) => context.ports.callSilent(),
    namesAnother: ({ context, event }) => {
      const named =
        event.type === 'connect' ? event.call.identity : 'identity' in event ? event.identity : undefined;
      return named !== undefined && context.identity !== undefined && !sameCall(named, context.identity);
    },
    namesLastCall: ({ context, event }) =>
      event.type === 'disconnect' &&
      event.identity !== undefined &&
      sameCall(event.identity, context.identity),
    unnamed: ({ event }) => event.type === 'disconnect' && event.identity === undefined,
    identified: ({ context }) => context.identity !== undefined,
    startsWithoutConnect: ({ context, event }) =>
      context.connectOptionalMs !== undefined && event.type === 'floor' && event.taken,
    sessionGone: ({ event }) =>
      event.type === 'REFER_FAILED' &&
      event.by === 'session' &&
      SESSION_GONE.includes(event.refusal.reason) &&
      !event.refusal.retryAfter,
    sessionBusy: ({ event }) =>
      event.type === 'REFER_FAILED' &&
      event.by === 'session' &&
      event.refusal.status === 486 &&
      !event.refusal.retryAfter,
    refusedForGood: ({ context }) => context.retryMs === REFUSED_RETRY_MS,
    // Outside the dialog, 404 may mean the session as well as the target.
    notFound: ({ event }) =>
      event.type === 'REFER_FAILED' && event.by === 'session' && event.refusal.reason === 'not-found',
    byCallee: ({ event }) => event.type === 'REFER_FAILED' && event.by === 'callee',
    referUnsupported: ({ event }) =>
      event.type === 'REFER_FAILED' && event.by === 'session' && event.refusal.reason === 'unsupported',
    outOfCall: ({ event }) =>
      event.type === 'LEFT' && (!event.refusal || ['not-found', 'call-over'].includes(event.refusal.reason)),
  },
  actions: {
    establish: ({ context }) => context.ports.establish(),
    release: ({ context }) => context.ports.release(),
    verify: ({ context }) => context.ports.verify(),
    reconcile: ({ context }) => context.ports.reconcile(),
    discardEarly: ({ context }) => context.ports.discardEarly(),
    giveUp: raise({ type: 'ENDED', refusal: refusal('timeout') }),
    doubtService: ({ context }) => context.ports.doubtService(),
    planRetry: assign(({ context, event }, lasting: boolean) => {
      assertEvent(event, 'ENDED');
      const { retryAfter = 0 } = event.refusal;
      const wait =
        lasting || isTemporary(event.refusal) ? context.ports.backOff(context.failures) : REFUSED_RETRY_MS;
      return { failures: context.failures + 1, retryMs: 1000 * retryAfter + wait };
    }),
    forgetFailures: assign({ failures: 0 }),
    tellFailed: ({ context, event }) => {
      assertEvent(event, 'ENDED');
      context.ports.report({ type: 'session.failed', refusal: event.refusal });
    },
    acknowledge: ({ context, event }, result: ConnectResult) => {
      assertEvent(event, ['connect', 'disconnect']);
      context.ports.acknowledge(event, result);
    },
    turnAway: ({ context, event }) => {
      assertEvent(event, 'connect');
      context.ports.acknowledge(event, context.ports.verdict(event));
    },
    keepIdentity: assign({
      identity: ({ event }) => (event.type === 'connect' ? event.call.identity : undefined),
    }),
    announce: ({ context, event }) => context.ports.announce(event.type === 'connect' ? event : NAMELESS),
    connect: ({ context, event }) => context.ports.connect(event.type === 'connect' ? event : undefined),
    learn: ({ context, event }) => event.type === 'connect' && context.ports.learn(event),
    accept: ({ context }) => context.ports.accept(),
    decline: ({ context, event }) => context.ports.decline(event.type === 'DECLINE' ? event.why : 'declined'),
    leave: ({ context }) => context.ports.leave(context.identity ?? ''),
    tell: ({ context }, event: LegEvent) => context.ports.tell(event),
    failCall: ({ context, event }) => {
      assertEvent(event, ['REFER_FAILED', 'disconnect']);
      const reason = event.type === 'disconnect' && event.cause !== 'other' ? event.cause : undefined;
      context.ports.tell({
        type: 'FAILED',
        refusal: event.type === 'disconnect' ? refusal(reason ?? 'unavailable') : event.refusal,
      });
    },
    again: raise(({ event }) => event),
  },
}).createMachine({
  id: 'session',
  context: ({ input }) => ({ ...input, failures: 0, retryMs: 0 }),
  initial: 'closed',
  on: { CLOSE: { target: '.closed', actions: ['release', tell({ type: 'ENDED', lost: true })] } },
  states: {
    closed: {
      on: { OPEN: 'establishing' },
    },
    establishing: {
      entry: 'establish',
      after: { establish: { actions: ['release', 'giveUp'] } },
      on: {
        ESTABLISHED: 'established',
        ENDED: { target: 'waiting', actions: [{ type: 'planRetry', params: false }, 'tellFailed'] },
      },
    },
    // Calls are made on demand meanwhile.
    waiting: {
      after: { retry: 'establishing' },
      on: { WISHES_CHANGED: { guard: 'refusedForGood', target: 'establishing' } },
    },
    established: {
      initial: 'notInUse',
      after: { stable: { actions: 'forgetFailures' } },
      on: {
        ENDED: {
          target: 'waiting',
          actions: [
            { type: 'planRetry', params: true },
            'tellFailed',
            tell({ type: 'ENDED', lost: true }),
            'doubtService',
          ],
        },
        // Its media now belong to the call that replaced it. OPEN follows that call.
        REPLACED: { target: 'closed', actions: ['release', tell({ type: 'ENDED' })] },
        connect: { actions: acknowledge('busy') },
        disconnect: { actions: acknowledge('accepted') },
      },
      states: {
        notInUse: {
          entry: 'reconcile',
          initial: 'quiet',
          on: {
            connect: [
              {
                guard: 'acceptable',
                target: `${CONNECTED}.named`,
                actions: [acknowledge('accepted'), 'keepIdentity', 'announce', 'connect'],
              },
              { target: '.quiet', actions: ['turnAway', 'discardEarly'] },
            ],
            REFERRED: 'inUse.referring',
            CALL_OFFERED: 'inUse.ringing',
            WISHES_CHANGED: { actions: 'reconcile' },
          },
          states: {
            quiet: { on: { floor: { guard: 'startsWithoutConnect', target: 'expectingConnect' } } },
            expectingConnect: {
              after: {
                connectOptional: [
                  { guard: 'acceptable', ...connectedUnnamed, actions: ['announce', 'connect'] },
                  { target: 'quiet', actions: 'discardEarly' },
                ],
              },
              on: { disconnect: { target: 'quiet', actions: acknowledge('accepted') } },
            },
          },
        },
        inUse: {
          initial: 'referring',
          states: {
            referring: {
              initial: 'sent',
              on: {
                connect: [
                  {
                    guard: 'asked',
                    target: `${CONNECTED}.named`,
                    actions: [acknowledge('accepted'), 'keepIdentity', 'connect'],
                  },
                  { target: '.crossed', actions: [acknowledge('busy'), 'keepIdentity', 'discardEarly'] },
                ],
                disconnect: {
                  guard: not('namesLastCall'),
                  target: IDLE,
                  actions: [acknowledge('accepted'), 'failCall'],
                },
                REFER_SUCCEEDED: connectedUnnamed,
                REFER_FAILED: [
                  {
                    guard: 'sessionGone',
                    target: '#session.establishing',
                    actions: ['release', 'doubtService', tell({ type: 'SESSION_UNUSABLE' })],
                  },
                  { guard: 'referUnsupported', target: IDLE, actions: tell({ type: 'SESSION_UNUSABLE' }) },
                  { guard: 'notFound', target: IDLE, actions: ['failCall', 'verify'] },
                  { target: IDLE, actions: 'failCall' },
                ],
                LEAVE: startOver,
              },
              states: {
                sent: {
                  on: {
                    REFER_ACCEPTED: 'accepted',
                    floor: 'overtaken',
                    // Too early to be about this call.
                    disconnect: { guard: 'unnamed', actions: acknowledge('accepted') },
                  },
                },
                overtaken: { on: { REFER_ACCEPTED: connectedUnnamed } },
                // The floor has spoken, so the call exists though its Connect is late.
                accepted: { on: { floor: connectedUnnamed } },
                // Another's call was turned away. Its floor messages and Disconnect say nothing about ours.
                crossed: {
                  on: {
                    disconnect: {
                      guard: not('namesAnother'),
                      actions: [acknowledge('accepted'), 'discardEarly'],
                    },
                    REFER_FAILED: {
                      guard: 'sessionBusy',
                      target: IDLE,
                      actions: tell({ type: 'SESSION_UNUSABLE' }),
                    },
                  },
                },
              },
            },
            ringing: {
              on: {
                ANSWER: { target: `${CONNECTED}.unnamed`, actions: ['accept', 'connect'] },
                DECLINE: { target: IDLE, actions: 'decline' },
                OFFER_WITHDRAWN: callEnded,
              },
            },
            connected: {
              initial: 'unnamed',
              on: {
                disconnect: { guard: not('namesAnother'), ...disconnected },
                LEAVE: [{ guard: 'identified', target: 'leaving' }, startOver],
              },
              states: {
                unnamed: {
                  entry: 'keepIdentity',
                  on: {
                    connect: [
                      {
                        guard: 'asked',
                        target: 'named',
                        actions: [acknowledge('accepted'), 'keepIdentity', 'learn'],
                      },
                      // The floor messages that we took for our call's were this one's.
                      {
                        target: '#session.establishing',
                        actions: [acknowledge('busy'), 'release', tell({ type: 'ENDED', lost: true })],
                      },
                    ],
                    REFER_FAILED: { target: IDLE, actions: 'failCall' },
                  },
                },
                named: {
                  on: {
                    connect: [
                      { guard: not('namesAnother'), actions: [acknowledge('accepted'), 'learn'] },
                      { guard: 'callSilent', ...supersede },
                    ],
                    REFER_FAILED: { guard: 'byCallee', target: IDLE, actions: 'failCall' },
                  },
                },
              },
            },
            leaving: {
              entry: 'leave',
              on: {
                LEFT: [{ guard: 'outOfCall', ...callEnded }, startOver],
                connect: [{ guard: 'namesAnother', ...supersede }, { actions: acknowledge('accepted') }],
                disconnect: { guard: not('namesAnother'), ...disconnected },
              },
            },
          },
        },
      },
    },
  },
});
