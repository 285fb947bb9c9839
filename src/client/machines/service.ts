import { assign, raise, setup } from 'xstate';
import { isFromPeer, isTemporary, type Refusal, refusal } from '../../dialect/refusal.ts';
import type { Report } from '../events.ts';

/** Each of these starts something, and an event tells how it went. */
export interface ServicePorts {
  openLink(): void;
  closeLink(): void;
  register(): void;
  publishSettings(): void;
  affiliate(): void;
  preEstablish(): void;
  leaveCalls(): void;
  withdraw(): void;
  unregister(): void;
  /** Makes the next link go to the most preferred server. */
  startOver(): void;
  /** A server is left that this round has not tried. */
  anotherServer(): boolean;
  /** Keeps away from the current server for this long. */
  shun(ms: number): void;
  /** How long until any server may be asked. */
  shunnedMs(): number;
  backOff(failures: number): number;
  report: Report;
}

type Step = Exclude<keyof ServicePorts, 'anotherServer' | 'shun' | 'shunnedMs' | 'backOff' | 'report'>;

interface ServiceContext {
  readonly ports: ServicePorts;
  readonly failures: number;
  readonly retryMs: number;
}

export type ServiceEvent =
  | { type: 'START' }
  | { type: 'STOP' }
  | { type: 'LINK_OPENED' }
  | { type: 'REGISTERED' }
  | { type: 'SETTINGS_PUBLISHED' }
  | { type: 'AFFILIATED' }
  | { type: 'SESSION_SETTLED' }
  | { type: 'FAILED'; refusal: Refusal }
  | { type: 'DOUBTED' }
  | { type: 'MOVED' }
  | { type: 'WAY_CHANGED' }
  | { type: 'UNAUTHORISED' }
  | { type: 'SETTINGS_CHANGED' }
  | { type: 'GROUPS_CHANGED' }
  | { type: 'CALLS_LEFT' }
  | { type: 'WITHDRAWN' }
  | { type: 'UNREGISTERED' };

/** A refusal that only a person can mend is tried again this often, in case one has. */
const REFUSED_RETRY_MS = 60_000;
/** A server that is slow with these does not keep the radio out of service. */
const PATIENCE_MS = 2000;
/** With another server to try, the 32 s of a SIP transaction are too long to wait for this one. */
const FAIL_OVER_MS = 4000;
const SIGN_OFF_STEP_MS = 1000;

const failed = (wasReady: boolean) =>
  ({
    target: '#service.waiting',
    actions: [{ type: 'planRetry', params: { wasReady } }, 'tellFailed'],
  }) as const;
const failOver = { failOver: { guard: 'anotherServer', ...failed(false) } } as const;
const startOver = { type: 'start', params: 'startOver' } as const;
const relink = { target: '#service.linked', reenter: true, actions: startOver } as const;

const causeOf = (event: ServiceEvent): Refusal =>
  event.type === 'FAILED' ? event.refusal : refusal('timeout');

/** Getting into service and staying there: TS 24.379 7.2 and 9.2.1. */
export const serviceMachine = setup({
  types: { context: {} as ServiceContext, events: {} as ServiceEvent, input: {} as ServicePorts },
  delays: {
    retry: ({ context }) => context.retryMs,
    failOver: FAIL_OVER_MS,
    patience: PATIENCE_MS,
    signOffStep: SIGN_OFF_STEP_MS,
  },
  guards: {
    anotherServer: ({ context }) => context.ports.anotherServer(),
    mayHurry: ({ context }) => context.ports.shunnedMs() === 0,
  },
  actions: {
    start: ({ context }, step: Step) => context.ports[step](),
    relink: raise({ type: 'MOVED' }),
    forgetFailures: assign({ failures: 0 }),
    planRetry: assign(({ context: { ports, failures }, event }, { wasReady }: { wasReady: boolean }) => {
      const cause = causeOf(event);
      // A server that took us a moment ago has more likely restarted than changed its mind.
      const passing = wasReady || isTemporary(cause) || !isFromPeer(cause);
      ports.shun(passing ? 1000 * (cause.retryAfter ?? 0) : REFUSED_RETRY_MS);
      if (ports.anotherServer()) return { retryMs: 0 };
      return { failures: failures + 1, retryMs: ports.shunnedMs() + ports.backOff(failures) };
    }),
    tellFailed: ({ context: { ports, retryMs }, event }) =>
      ports.report({ type: 'service.failed', refusal: causeOf(event), retryInMs: Math.round(retryMs) }),
  },
}).createMachine({
  id: 'service',
  context: ({ input }) => ({ ports: input, failures: 0, retryMs: 0 }),
  initial: 'stopped',
  states: {
    stopped: {
      on: { START: 'linked' },
    },
    waiting: {
      after: { retry: 'linked' },
      on: {
        STOP: 'stopped',
        WAY_CHANGED: { guard: 'mayHurry', target: 'linked', actions: ['forgetFailures', startOver] },
      },
    },
    linked: {
      entry: { type: 'start', params: 'openLink' },
      exit: { type: 'start', params: 'closeLink' },
      initial: 'opening',
      on: {
        FAILED: failed(false),
        MOVED: relink,
      },
      states: {
        opening: {
          after: failOver,
          on: { LINK_OPENED: 'registering', WAY_CHANGED: { actions: 'relink' }, STOP: '#service.stopped' },
        },
        registering: {
          entry: { type: 'start', params: 'register' },
          after: failOver,
          on: { REGISTERED: 'registered', STOP: 'signingOff' },
        },
        registered: {
          initial: 'authorising',
          on: {
            STOP: 'signingOff',
            SETTINGS_CHANGED: { actions: { type: 'start', params: 'publishSettings' } },
          },
          states: {
            authorising: {
              entry: { type: 'start', params: 'publishSettings' },
              on: { SETTINGS_PUBLISHED: 'affiliating' },
            },
            affiliating: {
              entry: { type: 'start', params: 'affiliate' },
              after: { patience: 'preEstablishing' },
              on: { AFFILIATED: 'preEstablishing', GROUPS_CHANGED: { target: 'affiliating', reenter: true } },
            },
            preEstablishing: {
              entry: { type: 'start', params: 'preEstablish' },
              after: { patience: 'ready' },
              on: { SESSION_SETTLED: 'ready', GROUPS_CHANGED: 'affiliating' },
            },
            ready: {
              entry: ['forgetFailures', startOver],
              initial: 'steady',
              on: {
                FAILED: failed(true),
                GROUPS_CHANGED: '.changingGroups',
                UNAUTHORISED: '.reauthorising',
                DOUBTED: '#service.linked.registering',
              },
              states: {
                steady: {},
                reauthorising: {
                  entry: { type: 'start', params: 'publishSettings' },
                  on: { SETTINGS_PUBLISHED: 'changingGroups', GROUPS_CHANGED: {} },
                },
                changingGroups: {
                  entry: { type: 'start', params: 'affiliate' },
                  after: { patience: 'steady' },
                  on: { AFFILIATED: 'steady' },
                },
              },
            },
          },
        },
        signingOff: {
          initial: 'leavingCalls',
          on: { FAILED: '#service.stopped', MOVED: '#service.stopped' },
          states: {
            leavingCalls: {
              entry: { type: 'start', params: 'leaveCalls' },
              after: { signOffStep: 'withdrawing' },
              on: { CALLS_LEFT: 'withdrawing' },
            },
            withdrawing: {
              entry: { type: 'start', params: 'withdraw' },
              after: { signOffStep: 'unregistering' },
              on: { WITHDRAWN: 'unregistering' },
            },
            unregistering: {
              entry: { type: 'start', params: 'unregister' },
              after: { signOffStep: '#service.stopped' },
              on: { UNREGISTERED: '#service.stopped' },
            },
          },
        },
      },
    },
  },
});
