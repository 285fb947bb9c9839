import { assign, setup } from 'xstate';
import type { OperatorError } from '../error.ts';

export interface SignInPorts {
  /** How long the access token may be used before it is renewed. 0 if there is none. */
  freshMs(): number;
  canRefresh(): boolean;
  /** There is a password for this user, and the server has not refused it. */
  canLogIn(): boolean;
  /** How long that password has to rest. */
  pauseMs(): number;
  /** Each starts a request. `OBTAINED` or `FAILED` follows. */
  refresh(): void;
  logIn(): void;
  retryMs(failures: number, error: OperatorError | undefined): number;
}

interface SignInContext {
  readonly ports: SignInPorts;
  readonly failures: number;
  readonly problem?: OperatorError;
}

export type SignInEvent =
  | { type: 'START' | 'STOP' | 'OBTAINED' | 'SIGNED_OUT' }
  | { type: 'FAILED'; error: OperatorError }
  /** A server has refused the access token. */
  | { type: 'TOKEN_REFUSED' }
  /** The network or the clock has changed, or the radio has woken. */
  | { type: 'RETRY' };

const failed = { target: 'waiting', actions: 'noteFailure' } as const;

/** Keeps an access token fresh: by the refresh token, else by the password, else by waiting for a person. */
export const signInMachine = setup({
  types: { context: {} as SignInContext, events: {} as SignInEvent, input: {} as SignInPorts },
  delays: {
    renewal: ({ context }) => context.ports.freshMs(),
    pause: ({ context }) => context.ports.pauseMs(),
    retry: ({ context: { ports, failures, problem } }) => ports.retryMs(failures - 1, problem),
  },
  guards: {
    fresh: ({ context }) => context.ports.freshMs() > 0,
    canRefresh: ({ context }) => context.ports.canRefresh(),
    canLogIn: ({ context }) => context.ports.canLogIn(),
    mustPause: ({ context }) => context.ports.canLogIn() && context.ports.pauseMs() > 0,
    noRefreshToken: ({ context }) => !context.ports.canRefresh(),
    noPassword: ({ context }) => !context.ports.canLogIn(),
    mayHurry: ({ context }) => context.problem?.passing === true && !context.problem.retryMs,
  },
  actions: {
    refresh: ({ context }) => context.ports.refresh(),
    logIn: ({ context }) => context.ports.logIn(),
    noteFailure: assign(({ context, event }) =>
      event.type === 'FAILED' ? { problem: event.error, failures: context.failures + 1 } : {},
    ),
    forgetFailures: assign({ problem: undefined, failures: 0 }),
  },
}).createMachine({
  id: 'signIn',
  context: ({ input }) => ({ ports: input, failures: 0 }),
  initial: 'stopped',
  states: {
    stopped: { on: { START: [{ guard: 'fresh', target: 'running.fresh' }, { target: 'running' }] } },
    running: {
      initial: 'due',
      on: {
        STOP: 'stopped',
        OBTAINED: { target: '.fresh', actions: 'forgetFailures' },
        SIGNED_OUT: { target: '.needsPerson', actions: 'forgetFailures' },
      },
      states: {
        fresh: {
          after: { renewal: 'due' },
          on: { TOKEN_REFUSED: 'due', RETRY: { target: 'fresh', reenter: true } },
        },
        due: {
          always: [
            { guard: 'canRefresh', target: 'refreshing' },
            { guard: 'mustPause', target: 'pausing' },
            { guard: 'canLogIn', target: 'loggingIn' },
            { target: 'needsPerson' },
          ],
        },
        refreshing: {
          entry: 'refresh',
          on: { FAILED: [{ ...failed, guard: 'noRefreshToken', target: 'due' }, failed] },
        },
        pausing: { after: { pause: 'loggingIn' } },
        loggingIn: {
          entry: 'logIn',
          on: { FAILED: [{ ...failed, guard: 'noPassword', target: 'needsPerson' }, failed] },
        },
        waiting: { after: { retry: 'due' }, on: { RETRY: { guard: 'mayHurry', target: 'due' } } },
        needsPerson: {},
      },
    },
  },
});
