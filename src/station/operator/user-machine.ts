import { not, setup } from 'xstate';

export interface UserPorts {
  /** The sign-in or a document that the radio has never had may come at any moment. */
  awaiting(): boolean;
  /** There is an account, and either nothing bars it or its user is in an emergency. */
  mayServe(): boolean;
  /** The client has an account that is no longer the right one, and no call would be broken by changing it. */
  outdated(): boolean;
  startClient(): void;
  /** Each puts a new client in the place of the running one. `SIGNED_OFF` follows when that has left the server. */
  replaceClient(): void;
  forgetUser(): void;
}

export interface UserEvent {
  /** `REVIEW`: what the guards read may have changed. */
  readonly type: 'START' | 'STOP' | 'REVIEW' | 'USER_LEFT' | 'SIGNED_OFF';
}

/** A slow web server keeps a radio that has enough to register out of service for no longer. */
const PATIENCE_MS = 5000;

const run = (params: 'startClient' | 'replaceClient' | 'forgetUser') => ({ type: 'run', params }) as const;
const replace = { target: 'signingOff', actions: run('replaceClient') } as const;

/** When the client is in service for the operator's user, and when it is replaced by another. */
export const userMachine = setup({
  types: { context: {} as { readonly ports: UserPorts }, events: {} as UserEvent, input: {} as UserPorts },
  delays: { patience: PATIENCE_MS },
  guards: {
    awaiting: ({ context }) => context.ports.awaiting(),
    mayServe: ({ context }) => context.ports.mayServe(),
    outdated: ({ context }) => context.ports.outdated(),
  },
  actions: {
    run: ({ context }, step: 'startClient' | 'replaceClient' | 'forgetUser') => context.ports[step](),
  },
}).createMachine({
  id: 'user',
  context: ({ input }) => ({ ports: input }),
  initial: 'stopped',
  states: {
    stopped: { on: { START: 'running' } },
    running: {
      initial: 'preparing',
      on: { STOP: 'stopped', USER_LEFT: { target: '.signingOff', actions: run('forgetUser') } },
      states: {
        preparing: {
          after: { patience: 'outOfService' },
          on: { REVIEW: { guard: not('awaiting'), target: 'outOfService' } },
        },
        outOfService: {
          on: {
            REVIEW: [
              { guard: 'outdated', ...replace },
              { guard: 'mayServe', target: 'inService' },
            ],
          },
        },
        inService: {
          entry: run('startClient'),
          on: {
            REVIEW: [
              { guard: not('mayServe'), ...replace },
              { guard: 'outdated', ...replace },
            ],
          },
        },
        signingOff: { on: { SIGNED_OFF: 'preparing' } },
      },
    },
  },
});
