import { assertEvent, assign, setup } from 'xstate';
import type { CallDetails, Invitation } from '../../dialect/call.ts';
import type { Declining } from '../../dialect/dialect.ts';
import { type Refusal, refusal, type Warning } from '../../dialect/refusal.ts';
import type { CallEnd, Report } from '../events.ts';
import type { Bearer } from '../network/dialogs/bearer.ts';

/** A call's media, ready for use. */
export interface Connection {
  readonly bearer: Bearer;
  readonly details?: CallDetails;
  readonly warnings?: readonly Warning[];
  readonly floor: 'none' | 'requested' | 'granted' | 'uncontrolled';
}

/** What the carrier of a call tells it, be that the pre-established session or a dialog of its own. */
export type LegEvent =
  | { type: 'RINGBACK' }
  | { type: 'CONNECTED'; connection: Connection }
  | { type: 'LEARNED'; details: CallDetails }
  | { type: 'SESSION_UNUSABLE' }
  | { type: 'FAILED'; refusal: Refusal }
  | { type: 'ENDED'; lost?: boolean };

export type CallEvent =
  LegEvent | { type: 'CLEARED' } | { type: 'ANSWER' } | { type: 'DECLINE' } | { type: 'LEAVE' };

export interface CallPorts {
  inService(): boolean;
  /** Nothing that the call depends on, such as an affiliation, is about to settle. */
  clear(): boolean;
  /** The server no longer takes the user for authorised. */
  reauthorise(): void;
  sessionFree(): boolean;
  refer(): void;
  invite(): void;
  ring(): void;
  answer(): void;
  decline(why: Declining): void;
  leave(): void;
  openMedia(connection: Connection): void;
  closeMedia(): void;
  report: Report;
}

export interface CallInput {
  readonly details: CallDetails;
  /** Absent for a call of our own. */
  readonly answer?: Extract<Invitation['answer'], 'auto' | 'manual'>;
  readonly ringMs: number;
  readonly setupMs: number;
  readonly ports: CallPorts;
}

interface CallContext extends CallInput {
  readonly sessionTried: boolean;
}

const HOLD_MS = 2500;
const LEAVE_MS = 5000;

/** `known`, with whatever `news` says. A server may leave out a name that we have. */
const updated = <T extends object>(known: T | undefined, news: T): T => ({
  ...news,
  ...known,
  ...Object.fromEntries(Object.entries(news).filter(([, value]) => value !== undefined)),
});

const tellEnded = (params: CallEnd) => ({ type: 'tellEnded', params }) as const;

/** One call, from the first wish or invitation to its end. */
export const callMachine = setup({
  types: { context: {} as CallContext, events: {} as CallEvent, input: {} as CallInput },
  delays: {
    hold: HOLD_MS,
    setup: ({ context }) => context.setupMs,
    ring: ({ context }) => context.ringMs,
    leave: LEAVE_MS,
  },
  guards: {
    answers: ({ context }, mode: CallInput['answer']) => context.answer === mode,
    clear: ({ context }) => context.ports.clear(),
    outOfService: ({ context }) => !context.ports.inService(),
    sessionUsable: ({ context }) => !context.sessionTried && context.ports.sessionFree(),
    unauthorised: ({ event }) =>
      event.type === 'FAILED' &&
      ['service-authorisation', 'unknown-to-server'].includes(event.refusal.reason),
    lost: ({ event }) => event.type === 'ENDED' && Boolean(event.lost),
  },
  actions: {
    learn: assign({
      details: ({ context, event }) => {
        assertEvent(event, ['CONNECTED', 'LEARNED']);
        const news = (event.type === 'LEARNED' ? event.details : event.connection.details) ?? {};
        const group = news.group && updated(context.details.group, news.group);
        return updated(context.details, { ...news, group });
      },
    }),
    noteSessionTried: assign({ sessionTried: true }),
    reauthorise: ({ context }) => context.ports.reauthorise(),
    refer: ({ context }) => context.ports.refer(),
    invite: ({ context }) => context.ports.invite(),
    ring: ({ context }) => context.ports.ring(),
    answer: ({ context }) => context.ports.answer(),
    decline: ({ context }, why: Declining) => context.ports.decline(why),
    leave: ({ context }) => context.ports.leave(),
    openMedia: ({ context, event }) => {
      assertEvent(event, 'CONNECTED');
      context.ports.report({
        type: 'call.started',
        call: context.details,
        warnings: event.connection.warnings ?? [],
      });
      context.ports.openMedia(event.connection);
    },
    closeMedia: ({ context }) => context.ports.closeMedia(),
    tellIncoming: ({ context }) => context.ports.report({ type: 'call.incoming', call: context.details }),
    tellRingback: ({ context }) => context.ports.report({ type: 'call.ringback' }),
    tellFailed: ({ context, event }, reason: Refusal['reason']) =>
      context.ports.report({
        type: 'call.failed',
        refusal: event.type === 'FAILED' ? event.refusal : refusal(reason),
      }),
    tellEnded: ({ context }, cause: CallEnd) => context.ports.report({ type: 'call.ended', cause }),
  },
}).createMachine({
  id: 'call',
  context: ({ input }) => ({ ...input, sessionTried: false }),
  initial: 'new',
  on: { LEARNED: { actions: 'learn' } },
  states: {
    new: {
      always: [
        { guard: { type: 'answers', params: 'auto' }, target: 'answering' },
        { guard: { type: 'answers', params: 'manual' }, target: 'ringing' },
        { target: 'calling' },
      ],
    },
    calling: {
      initial: 'holding',
      // A REFER's 2xx promises nothing, and the server may never say more.
      after: { setup: { target: 'leaving', actions: { type: 'tellFailed', params: 'no-answer' } } },
      on: {
        RINGBACK: { actions: 'tellRingback' },
        CONNECTED: 'active',
        FAILED: [
          {
            guard: 'unauthorised',
            target: 'ended',
            actions: [{ type: 'tellFailed', params: 'refused' }, 'reauthorise'],
          },
          { target: 'ended', actions: { type: 'tellFailed', params: 'refused' } },
        ],
        ENDED: { target: 'ended', actions: { type: 'tellFailed', params: 'session-lost' } },
        LEAVE: { target: 'leaving', actions: tellEnded('left') },
      },
      states: {
        holding: {
          always: { guard: 'clear', target: 'choosing' },
          after: {
            hold: [
              {
                guard: 'outOfService',
                target: '#call.ended',
                actions: { type: 'tellFailed', params: 'out-of-service' },
              },
              { target: 'choosing' },
            ],
          },
          on: {
            CLEARED: { guard: 'clear', target: 'choosing' },
            LEAVE: { target: '#call.ended', actions: tellEnded('left') },
          },
        },
        choosing: { always: [{ guard: 'sessionUsable', target: 'overSession' }, { target: 'onDemand' }] },
        overSession: { entry: ['noteSessionTried', 'refer'], on: { SESSION_UNUSABLE: 'holding' } },
        onDemand: { entry: 'invite' },
      },
    },
    ringing: {
      entry: ['ring', 'tellIncoming'],
      after: {
        ring: { target: 'ended', actions: [{ type: 'decline', params: 'unanswered' }, tellEnded('missed')] },
      },
      on: {
        ANSWER: 'answering',
        DECLINE: {
          target: 'ended',
          actions: [{ type: 'decline', params: 'declined' }, tellEnded('declined')],
        },
        LEAVE: { target: 'ended', actions: [{ type: 'decline', params: 'declined' }, tellEnded('declined')] },
        ENDED: { target: 'ended', actions: tellEnded('missed') },
      },
    },
    answering: {
      entry: 'answer',
      on: {
        CONNECTED: 'active',
        ENDED: { target: 'ended', actions: tellEnded('missed') },
        LEAVE: { target: 'leaving', actions: tellEnded('left') },
      },
    },
    active: {
      entry: ['learn', 'openMedia'],
      on: {
        LEAVE: { target: 'leaving', actions: tellEnded('left') },
        // An unconfirmed call can still fail.
        FAILED: { target: 'ended', actions: { type: 'tellFailed', params: 'refused' } },
        ENDED: [
          { guard: 'lost', target: 'ended', actions: tellEnded('lost') },
          { target: 'ended', actions: tellEnded('ended') },
        ],
      },
    },
    leaving: {
      entry: ['closeMedia', 'leave'],
      after: { leave: 'ended' },
      on: { ENDED: 'ended', FAILED: 'ended', SESSION_UNUSABLE: 'ended' },
    },
    ended: { type: 'final', entry: 'closeMedia' },
  },
});
