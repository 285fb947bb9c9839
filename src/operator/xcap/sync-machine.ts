import { assign, setup } from 'xstate';

export interface SyncPorts {
  /** The radio has documents to start from. */
  stored(): boolean;
  /** Each queues some documents. `DUE` follows if there are any, and `SETTLED` when none is left to try. */
  checkAll(): void;
  poll(): void;
  retry(): void;
  /** Something has failed that may soon succeed. */
  incomplete(): boolean;
  retryMs(failures: number): number;
  pollMs(): number;
}

export interface SyncEvent {
  /** `RETRY`: there is a new token, or a new way to the server. */
  readonly type: 'START' | 'STOP' | 'DUE' | 'SETTLED' | 'RETRY';
}

/** With stored documents, getting into service comes first. */
const HEAD_START_MS = 1000;

/** Keeps the operator's documents up to date: at the start, when told of a change, after a failure, and by polling. */
export const syncMachine = setup({
  types: {
    context: {} as { readonly ports: SyncPorts; readonly failures: number },
    events: {} as SyncEvent,
    input: {} as SyncPorts,
  },
  delays: {
    headStart: HEAD_START_MS,
    poll: ({ context }) => context.ports.pollMs(),
    retry: ({ context }) => context.ports.retryMs(context.failures),
  },
  guards: {
    stored: ({ context }) => context.ports.stored(),
    incomplete: ({ context }) => context.ports.incomplete(),
  },
  actions: {
    queue: ({ context }, which: 'checkAll' | 'poll' | 'retry') => context.ports[which](),
    countFailure: assign({ failures: ({ context }) => context.failures + 1 }),
    forgetFailures: assign({ failures: 0 }),
  },
}).createMachine({
  id: 'documents',
  context: ({ input }) => ({ ports: input, failures: 0 }),
  initial: 'stopped',
  on: { STOP: '.stopped' },
  states: {
    stopped: { on: { START: [{ guard: 'stored', target: 'starting' }, { target: 'running' }] } },
    starting: { after: { headStart: 'running' } },
    running: {
      type: 'parallel',
      entry: ['forgetFailures', { type: 'queue', params: 'checkAll' }],
      states: {
        fetching: {
          initial: 'idle',
          on: { DUE: '.busy' },
          states: {
            idle: { entry: 'forgetFailures' },
            busy: { on: { SETTLED: [{ guard: 'incomplete', target: 'waiting' }, { target: 'idle' }] } },
            waiting: {
              exit: 'countFailure',
              after: { retry: { target: 'busy', actions: { type: 'queue', params: 'retry' } } },
              on: { RETRY: { target: 'busy', actions: { type: 'queue', params: 'retry' } } },
            },
          },
        },
        polling: {
          after: { poll: { target: 'polling', reenter: true, actions: { type: 'queue', params: 'poll' } } },
        },
      },
    },
  },
});
