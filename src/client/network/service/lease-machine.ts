import { assertEvent, assign, not, setup } from 'xstate';
import { isFromPeer, isTemporary, type Refusal } from '../../../dialect/refusal.ts';

export type LeaseChange =
  | { type: 'confirmed' | 'changed' | 'lost' }
  | { type: 'checked'; doubtMs: number }
  /** The refusal suggests that what this lease rests on is gone. */
  | { type: 'disputed' }
  | { type: 'failed'; refusal: Refusal; retryMs: number; failures: number };

export interface LeasePorts {
  /** Asks for what is wanted now. `GRANTED` or `FAILED` follows. */
  request(): void;
  /** Asks whether the server still holds it. */
  refresh(): void;
  backOff(failures: number): number;
  announce(change: LeaseChange): void;
}

interface LeaseContext {
  readonly ports: LeasePorts;
  /** Refusals and losses since it last held for a while. */
  readonly failures: number;
  readonly retryMs: number;
  readonly doubtMs: number;
  /** What it rests on has been asked for again on its account. */
  readonly disputed?: boolean;
  readonly problem?: Refusal;
}

export type LeaseEvent =
  /** What it rests on is confirmed, or is so no longer. */
  | { type: 'RESUME' | 'SUSPEND' }
  | { type: 'GRANTED' | 'POSTPONED' | 'CHANGE' | 'LOST' }
  /** What the server refused has been replaced. */
  | { type: 'RENEWED' }
  | { type: 'FAILED'; refusal: Refusal }
  /** @param doubtMs how long the check may go unanswered before the status says so */
  | { type: 'CHECK'; doubtMs: number };

/** A refusal that only a person can fix is tried again this often, in case one has. */
export const REFUSED_RETRY_MS = 60_000;
const STABLE_MS = 10_000;
/** A server that loses it more often than this, and at once, is asked more slowly. */
const MOST_IMMEDIATE_REPAIRS = 3;

const announce = (params: 'confirmed' | 'changed' | 'lost' | 'disputed') =>
  ({ type: 'announce', params }) as const;
const checked = { target: '#lease.confirmed.steady', actions: 'tellChecked' } as const;
const disputed = { target: 'waiting', actions: ['countLoss', 'noteDispute', announce('disputed')] } as const;
const failed = { target: 'waiting', actions: ['planRetry', 'tellFailed'] } as const;

/** One link in the chain of service: the registration, the authorisation or the affiliation. */
export const leaseMachine = setup({
  types: { context: {} as LeaseContext, events: {} as LeaseEvent, input: {} as LeasePorts },
  delays: {
    retry: ({ context }) => context.retryMs,
    doubt: ({ context }) => context.doubtMs,
    stable: STABLE_MS,
  },
  guards: {
    mayRetry: ({ context }) => context.problem?.retryAfter === undefined,
    flapping: ({ context }) => context.failures >= MOST_IMMEDIATE_REPAIRS,
    refused: ({ event }) =>
      event.type === 'FAILED' && isFromPeer(event.refusal) && !isTemporary(event.refusal),
    firstUnknownUser: ({ context, event }) =>
      event.type === 'FAILED' && event.refusal.reason === 'unknown-to-server' && !context.disputed,
    moreUrgent: ({ context, event }) => event.type === 'CHECK' && event.doubtMs < context.doubtMs,
  },
  actions: {
    request: ({ context }) => context.ports.request(),
    refresh: ({ context }) => context.ports.refresh(),
    keepDoubtTime: assign(({ event }) => (event.type === 'CHECK' ? { doubtMs: event.doubtMs } : {})),
    countLoss: assign(({ context: { ports, failures } }) => ({
      failures: failures + 1,
      retryMs: ports.backOff(failures),
    })),
    forgetFailures: assign({ failures: 0, disputed: false }),
    noteDispute: assign({ disputed: true }),
    forgetProblem: assign({ problem: undefined }),
    planRetry: assign(({ context: { ports, failures }, event }) => {
      assertEvent(event, 'FAILED');
      const problem = event.refusal;
      const wait =
        isTemporary(problem) || !isFromPeer(problem) ? 1000 * (problem.retryAfter ?? 0) : REFUSED_RETRY_MS;
      return { problem, disputed: false, failures: failures + 1, retryMs: wait + ports.backOff(failures) };
    }),
    announce: ({ context }, type: 'confirmed' | 'changed' | 'lost' | 'disputed') =>
      context.ports.announce({ type }),
    tellChecked: ({ context: { ports, doubtMs } }) => ports.announce({ type: 'checked', doubtMs }),
    tellFailed: ({ context: { ports, problem, retryMs, failures } }) =>
      problem && ports.announce({ type: 'failed', refusal: problem, retryMs, failures }),
  },
}).createMachine({
  id: 'lease',
  context: ({ input }) => ({ ports: input, failures: 0, retryMs: 0, doubtMs: 0 }),
  initial: 'suspended',
  on: { SUSPEND: '.suspended' },
  states: {
    suspended: { on: { RESUME: 'requesting' } },
    requesting: {
      entry: 'request',
      on: {
        GRANTED: 'confirmed',
        CHANGE: { actions: 'request' },
        FAILED: [{ guard: 'firstUnknownUser', ...disputed }, failed],
      },
    },
    waiting: { after: { retry: 'requesting' }, on: { RENEWED: { guard: 'mayRetry', target: 'requesting' } } },
    confirmed: {
      entry: ['forgetProblem', announce('confirmed')],
      exit: announce('lost'),
      initial: 'steady',
      after: { stable: { actions: 'forgetFailures' } },
      on: {
        CHANGE: { target: '.changing', actions: 'request' },
        LOST: [
          { guard: not('flapping'), target: 'requesting', actions: 'countLoss' },
          { target: 'waiting', actions: 'countLoss' },
        ],
        // A server that took us a moment ago has more likely restarted than changed its mind.
        FAILED: [{ guard: 'refused', ...disputed }, failed],
      },
      states: {
        steady: { on: { CHECK: { target: 'checking', actions: ['keepDoubtTime', 'refresh'] } } },
        checking: {
          initial: 'asked',
          on: { GRANTED: checked, POSTPONED: checked },
          states: {
            asked: {
              after: { doubt: 'doubted' },
              on: {
                CHECK: { guard: 'moreUrgent', target: 'asked', reenter: true, actions: 'keepDoubtTime' },
              },
            },
            doubted: {},
          },
        },
        changing: { on: { GRANTED: { target: 'steady', actions: announce('changed') } } },
      },
    },
  },
});
