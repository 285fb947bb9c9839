import { assertEvent, assign, setup } from 'xstate';
import { isTemporary, type Refusal } from '../../dialect/refusal.ts';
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
  backOff(failures: number): number;
  report: Report;
}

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
const SIGN_OFF_STEP_MS = 1000;

const failed = (wasReady: boolean) =>
  ({
    target: '#service.waiting',
    actions: [{ type: 'planRetry', params: { wasReady } }, 'tellFailed'],
  }) as const;

/** Getting into service and staying there: TS 24.379 7.2 and 9.2.1. */
export const serviceMachine = setup({
  types: { context: {} as ServiceContext, events: {} as ServiceEvent, input: {} as ServicePorts },
  delays: { retry: ({ context }) => context.retryMs, patience: PATIENCE_MS, signOffStep: SIGN_OFF_STEP_MS },
  actions: {
    start: ({ context }, step: Exclude<keyof ServicePorts, 'backOff' | 'report'>) => context.ports[step](),
    forgetFailures: assign({ failures: 0 }),
    planRetry: assign(({ context, event }, { wasReady }: { wasReady: boolean }) => {
      assertEvent(event, 'FAILED');
      // A server that took us a moment ago has more likely restarted than changed its mind.
      const passing = wasReady || isTemporary(event.refusal);
      const least = passing ? 1000 * (event.refusal.retryAfter ?? 0) : REFUSED_RETRY_MS;
      return { failures: context.failures + 1, retryMs: least + context.ports.backOff(context.failures) };
    }),
    tellFailed: ({ context, event }) => {
      assertEvent(event, 'FAILED');
      context.ports.report({
        type: 'service.failed',
        refusal: event.refusal,
        retryInMs: Math.round(context.retryMs),
      });
    },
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
      on: { STOP: 'stopped' },
    },
    linked: {
      entry: { type: 'start', params: 'openLink' },
      exit: { type: 'start', params: 'closeLink' },
      initial: 'opening',
      on: {
        FAILED: failed(false),
        MOVED: { target: 'linked', reenter: true },
      },
      states: {
        opening: {
          on: { LINK_OPENED: 'registering', STOP: '#service.stopped' },
        },
        registering: {
          entry: { type: 'start', params: 'register' },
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
              entry: 'forgetFailures',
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
