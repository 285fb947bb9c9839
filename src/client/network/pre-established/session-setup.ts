import { assertEvent, assign, raise, setup } from 'xstate';
import { sameCall } from '../../../dialect/call.ts';
import type { Declining } from '../../../dialect/dialect.ts';
import type { Connect, ConnectResult, Disconnect } from '../../../dialect/floor.ts';
import { isBareForbidden, isBusyHere, isTemporary, type Refusal, refusal } from '../../../dialect/refusal.ts';
import type { Report } from '../../events.ts';
import type { CallSessionEvent } from '../dialogs/call-session.ts';

export interface SessionPorts {
  establish(): void;
  /** Says BYE, and forgets the session. */
  release(): void;
  /** Refreshes it now, which ends it if the server has forgotten it. */
  verify(): void;
  /** Modifies it, if the user's preferences have moved on. */
  reconcile(): void;
  acknowledge(message: Connect | Disconnect, result: ConnectResult): void;
  /** Whether the radio can take this call now. */
  verdict(connect: Connect): ConnectResult;
  /** It is a later call of the present call's group, which has one at a time. */
  nextOfGroup(connect: Connect): boolean;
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
  tell(event: CallSessionEvent): void;
  /** The server has forgotten the session, and so perhaps the user too. */
  doubtService(): void;
  /** It is no longer being set up, or being freed of its last call. */
  settled(): void;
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
  | { type: 'OPEN' | 'CLOSE' | 'ESTABLISHED' | 'REPLACED' | 'PREFERENCES_CHANGED' | 'REAUTHORISED' }
  | { type: 'ENDED'; refusal: Refusal }
  | { type: 'REFERRED' | 'REFER_ACCEPTED' | 'REFER_SUCCEEDED' }
  | { type: 'REFER_FAILED'; refusal: Refusal; by: 'session' | 'callee' }
  | { type: 'CALL_OFFERED' | 'OFFER_WITHDRAWN' | 'ANSWER' | 'LEAVE' }
  | { type: 'DECLINE'; why: Declining }
  | { type: 'LEFT'; refusal?: Refusal };

const REFUSED_RETRY_MS = 30 * 60_000;
/** A 403 with no reason may be for a lost registration, which is restored by the time of the last of these. */
const MOST_DOUBTFUL_TRIES = 5;
/** A session that has lasted this long is no longer part of a run of failures. */
const STABLE_MS = 60_000;
/** After a provisional response, SIP itself would wait for ever. */
const ESTABLISH_MS = 40_000;
const RECHECK_MS = 5000;
const SESSION_GONE: readonly Refusal['reason'][] = [
  'session-lost',
  'timeout',
  'unreachable',
  'unknown-to-server',
];

const NAMELESS: Connect = { type: 'connect', call: {} };

/** The guards, actions and delays that the session machine names. */
export const session = setup({
  types: { context: {} as SessionContext, events: {} as SessionEvent, input: {} as SessionInput },
  delays: {
    recheck: RECHECK_MS,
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
    nextOfGroup: ({ context, event }) => event.type === 'connect' && context.ports.nextOfGroup(event),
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
      isBusyHere(event.refusal) &&
      !event.refusal.retryAfter,
    refusedForGood: ({ context }) => context.retryMs === REFUSED_RETRY_MS,
    // Outside the dialog, "not found" may mean the session as well as the target.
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
    tellSettled: ({ context }) => context.ports.settled(),
    planRetry: assign(({ context, event }, lasting: boolean) => {
      assertEvent(event, 'ENDED');
      const { retryAfter = 0 } = event.refusal;
      const forgotten =
        event.refusal.reason === 'unknown-to-server' ||
        (isBareForbidden(event.refusal) && context.failures < MOST_DOUBTFUL_TRIES);
      const passing = lasting || forgotten || isTemporary(event.refusal);
      const wait = passing ? context.ports.backOff(context.failures) : REFUSED_RETRY_MS;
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
    tell: ({ context }, event: CallSessionEvent) => context.ports.tell(event),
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
});
