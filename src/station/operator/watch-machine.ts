import { assign, setup } from 'xstate';

export interface WatchPorts {
  /** The radio is in service, and has documents to subscribe to. */
  possible(): boolean;
  subscribe(): void;
  refresh(): void;
  unsubscribe(): void;
}

export type WatchEvent =
  /** `REPLACE`: the connection, the server or the documents are others now. */
  | { type: 'REVIEW' | 'REPLACE' | 'TOKEN_RENEWED' | 'NOTIFIED' | 'STOP' }
  | { type: 'ENDED'; lasting: boolean };

const RETRY_MS = 30_000;
/** A server that has refused may be given the feature later. */
const REFUSED_RETRY_MS = 3_600_000;

/** One subscription to changes of documents. In every state but `notified`, the documents are polled. */
export const watchMachine = setup({
  types: {
    context: {} as { readonly ports: WatchPorts; readonly retryMs: number },
    events: {} as WatchEvent,
    input: {} as WatchPorts,
  },
  delays: { retry: ({ context }) => context.retryMs },
  guards: {
    possible: ({ context }) => context.ports.possible(),
    impossible: ({ context }) => !context.ports.possible(),
  },
  actions: {
    run: ({ context }, step: 'subscribe' | 'refresh' | 'unsubscribe') => context.ports[step](),
    planRetry: assign(({ event }) => ({
      retryMs: 'lasting' in event && event.lasting ? REFUSED_RETRY_MS : RETRY_MS,
    })),
  },
}).createMachine({
  id: 'watch',
  context: ({ input }) => ({ ports: input, retryMs: 0 }),
  initial: 'idle',
  on: { STOP: '.idle' },
  states: {
    idle: { on: { REVIEW: { guard: 'possible', target: 'subscribed' } } },
    subscribed: {
      entry: { type: 'run', params: 'subscribe' },
      exit: { type: 'run', params: 'unsubscribe' },
      initial: 'asked',
      on: {
        REPLACE: 'idle',
        ENDED: { target: 'waiting', actions: 'planRetry' },
        TOKEN_RENEWED: { actions: { type: 'run', params: 'refresh' } },
        REVIEW: { guard: 'impossible', target: '.inDoubt' },
      },
      states: {
        asked: { on: { NOTIFIED: 'notified' } },
        notified: {},
        // A server that has lost the radio's service may have lost this too.
        inDoubt: {
          on: { REVIEW: { guard: 'possible', target: 'asked', actions: { type: 'run', params: 'refresh' } } },
        },
      },
    },
    waiting: {
      after: { retry: [{ guard: 'possible', target: 'subscribed' }, { target: 'idle' }] },
      on: { TOKEN_RENEWED: 'idle', REVIEW: { guard: 'impossible', target: 'idle' } },
    },
  },
});
