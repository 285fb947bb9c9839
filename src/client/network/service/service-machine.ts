import { assign, not, raise, setup } from 'xstate';
import { isFromPeer, isTemporary, type Refusal, refusal } from '../../../dialect/refusal.ts';
import type { Report } from '../../events.ts';
import { REFUSED_RETRY_MS } from './lease-machine.ts';

/** Each of these starts something, and an event tells how it went. */
type Step =
  | 'connect'
  | 'disconnect'
  | 'register'
  | 'repair'
  | 'preEstablish'
  | 'withdraw'
  | 'unregister'
  | 'startOver'
  | 'unblock'
  | 'tellAvailable';

export interface ServicePorts extends Record<Step, () => void> {
  /** A call is up on this connection. With `heard`, one whose server has shown signs of life lately. */
  inCall(how?: 'heard'): boolean;
  /** A server is left that this round has not tried. */
  anotherServer(): boolean;
  /** Keeps away from the current server for this long. */
  block(ms: number): void;
  /** How long until any server may be asked. */
  blockedMs(): number;
  backOff(failures: number): number;
  report: Report;
}

interface ServiceContext {
  readonly ports: ServicePorts;
  readonly failures: number;
  readonly retryMs: number;
  /** It has been in service since the last failure. */
  readonly wasInService: boolean;
  /** Why the last try at getting into service failed, until one succeeds. */
  readonly problem?: Refusal;
}

export type ServiceEvent =
  | { type: 'START' | 'STOP' | 'CONNECTED' | 'CALLS_LEFT' | 'WITHDRAWN' | 'UNREGISTERED' }
  | { type: 'LEASE_CONFIRMED' | 'ALL_CONFIRMED' | 'LEASE_LOST' | 'SESSION_SETTLED' }
  | { type: 'LEASE_FAILED'; refusal: Refusal; retryMs: number; failures: number }
  | { type: 'DISCONNECTED' | 'CONNECTION_CLOSED'; refusal: Refusal }
  /** The radio's own address has changed, or the one that a NAT gives it. */
  | { type: 'MOVED' | 'REBOUND' }
  /** There is reason to think that a try would now succeed. */
  | { type: 'RETRY' | 'TOKEN_RENEWED' };

export const NO_NETWORK = refusal(
  'unreachable',
  'The radio has no network. It comes back by itself when there is one.',
);

/** A server that is slow with the pre-established session does not keep the radio out of service. */
const SESSION_MS = 2000;
/** With another server to try, the 32 s of a SIP transaction are too long to wait for this one. */
const FAIL_OVER_MS = 4000;
const SIGN_OFF_STEP_MS = 1000;
const MOST_RETRIES_IN_PLACE = 2;
const LONGEST_RETRY_IN_PLACE_MS = 30_000;

const start = (params: Step) => ({ type: 'start', params }) as const;
const fail = ['planRetry', 'tellFailed'] as const;
const failed = { target: '#service.waiting', actions: fail } as const;
const failOver = { failOver: { guard: 'anotherServer', ...failed } } as const;
const reconnect = { target: '#service.connected', reenter: true, actions: start('startOver') } as const;

const retryWithToken = {
  ...reconnect,
  guard: 'wasRefused',
  actions: [start('unblock'), start('startOver')],
} as const;

const causeOf = (event: ServiceEvent): Refusal => ('refusal' in event ? event.refusal : refusal('timeout'));

const service = setup({
  types: { context: {} as ServiceContext, events: {} as ServiceEvent, input: {} as ServicePorts },
  delays: {
    retry: ({ context }) => context.retryMs,
    failOver: FAIL_OVER_MS,
    session: SESSION_MS,
    signOffStep: SIGN_OFF_STEP_MS,
  },
  guards: {
    anotherServer: ({ context }) => context.ports.anotherServer(),
    mayHurry: ({ context }) => context.ports.blockedMs() === 0,
    wasRefused: ({ context: { problem } }) =>
      problem !== undefined && isFromPeer(problem) && !isTemporary(problem),
    inCall: ({ context }) => context.ports.inCall(),
    callHeard: ({ context }) => context.ports.inCall('heard'),
    fromPeer: ({ event }) => isFromPeer(causeOf(event)),
    /** A dialog does not depend on the registration (RFC 3261 12), so a call is not given up for it. */
    carriesCall: ({ context, event }) =>
      context.ports.inCall(isFromPeer(causeOf(event)) ? undefined : 'heard'),
    passingFault: ({ context, event }) =>
      event.type === 'LEASE_FAILED' &&
      isFromPeer(event.refusal) &&
      event.failures <= MOST_RETRIES_IN_PLACE &&
      event.retryMs <= LONGEST_RETRY_IN_PLACE_MS &&
      !context.ports.anotherServer(),
  },
  actions: {
    start: ({ context }, step: Step) => context.ports[step](),
    reconnect: raise({ type: 'MOVED' }),
    forgetFailures: assign({ failures: 0 }),
    noteService: assign({ wasInService: true, problem: undefined }),
    planRetry: assign(({ context: { ports, failures, wasInService }, event }) => {
      const problem = causeOf(event);
      const passing = wasInService || isTemporary(problem) || !isFromPeer(problem);
      ports.block(passing ? 1000 * (problem.retryAfter ?? 0) : REFUSED_RETRY_MS);
      if (ports.anotherServer()) return { problem, wasInService: false, retryMs: 0 };
      const retryMs = ports.blockedMs() + ports.backOff(failures);
      return { problem, wasInService: false, failures: failures + 1, retryMs };
    }),
    tellFailed: ({ context: { ports, retryMs }, event }) =>
      ports.report({ type: 'service.failed', refusal: causeOf(event), retryInMs: Math.round(retryMs) }),
    tellLeaseFailed: ({ context, event }) =>
      event.type === 'LEASE_FAILED' &&
      context.ports.report({
        type: 'service.failed',
        refusal: event.refusal,
        retryInMs: Math.round(event.retryMs),
      }),
  },
});

/** Gives everything back, so that nothing is left on the server, and then goes to `next`. */
const signingOff = (next: '#service.stopped' | '#service.waiting') =>
  service.createStateConfig({
    initial: 'leavingCalls',
    on: { DISCONNECTED: next, CONNECTION_CLOSED: next, MOVED: next, REBOUND: {} },
    states: {
      leavingCalls: {
        always: { guard: not('inCall'), target: 'withdrawing' },
        after: { signOffStep: 'withdrawing' },
        on: { CALLS_LEFT: 'withdrawing' },
      },
      withdrawing: {
        entry: start('withdraw'),
        after: { signOffStep: 'unregistering' },
        on: { WITHDRAWN: 'unregistering' },
      },
      unregistering: { entry: start('unregister'), after: { signOffStep: next }, on: { UNREGISTERED: next } },
    },
  });

/** The connection to a server, on which the other leases rest: when it is made, kept and given up. */
export const serviceMachine = service.createMachine({
  id: 'service',
  context: ({ input }) => ({ ports: input, failures: 0, retryMs: 0, wasInService: false }),
  initial: 'stopped',
  states: {
    stopped: { on: { START: 'connected' } },
    waiting: {
      after: { retry: 'connected' },
      on: {
        STOP: 'stopped',
        TOKEN_RENEWED: retryWithToken,
        RETRY: { guard: 'mayHurry', target: 'connected', actions: ['forgetFailures', start('startOver')] },
      },
    },
    connected: {
      entry: start('connect'),
      exit: start('disconnect'),
      initial: 'opening',
      on: { DISCONNECTED: failed, MOVED: reconnect },
      states: {
        opening: {
          after: failOver,
          on: { CONNECTED: 'leasing', RETRY: { actions: 'reconnect' }, STOP: '#service.stopped' },
        },
        leasing: {
          entry: start('register'),
          initial: 'registering',
          on: {
            STOP: 'stopping',
            LEASE_LOST: '.confirming',
            ALL_CONFIRMED: '.preEstablishing',
            LEASE_FAILED: [
              { guard: 'carriesCall', actions: 'tellLeaseFailed' },
              { guard: 'passingFault', actions: 'tellLeaseFailed' },
              { guard: 'fromPeer', target: 'refused', actions: fail },
              failed,
            ],
            CONNECTION_CLOSED: [{ guard: 'callHeard', actions: start('repair') }, failed],
            REBOUND: [{ guard: 'callHeard', actions: start('repair') }, reconnect],
          },
          states: {
            registering: { after: failOver, on: { LEASE_CONFIRMED: 'confirming' } },
            confirming: {},
            preEstablishing: {
              entry: start('preEstablish'),
              after: { session: 'inService' },
              on: { SESSION_SETTLED: 'inService' },
            },
            inService: {
              entry: ['forgetFailures', 'noteService', start('startOver'), start('tellAvailable')],
            },
          },
        },
        refused: {
          ...signingOff('#service.waiting'),
          on: { ...signingOff('#service.waiting').on, STOP: 'stopping', TOKEN_RENEWED: retryWithToken },
        },
        stopping: signingOff('#service.stopped'),
      },
    },
  },
});
