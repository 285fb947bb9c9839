import { assertEvent, assign, not, setup, stateIn } from 'xstate';
import type { Party } from '../../../dialect/call.ts';
import type {
  FloorDeny,
  FloorGranted,
  FloorIdle,
  FloorMessage,
  FloorRevoke,
  FloorRules,
  FloorTaken,
  QueuePosition,
} from '../../../dialect/floor.ts';
import { type Denial, denied, type Report, revoked } from '../../events.ts';

/** What call set-up has agreed about the floor. */
export interface FloorTerms {
  /** False when speech needs no grant. */
  readonly controlled: boolean;
  /** Set-up itself asked for the floor, or has already won it. */
  readonly start: 'none' | 'requested' | 'granted';
  readonly queueing?: boolean;
  readonly preemptive?: boolean;
  readonly listenOnly?: boolean;
}

export interface FloorPorts {
  send(message: FloorMessage): void;
  /** The press may talk now. */
  granted(grant: Pick<FloorGranted, 'seconds'>): void;
  /** The press waits in the queue. */
  queued(): void;
  /** The press is over: it was refused, or the floor was taken back. */
  lost(): void;
  /** The server is silent, and may have forgotten us. */
  unanswered(): void;
  /** Nothing more of the burst being heard will come. */
  burstEnded(): void;
  report: Report;
}

export interface FloorInput {
  readonly rules: FloorRules;
  /** Letting go keeps the place in the queue, and the grant is then offered (T132). */
  readonly staysQueued: boolean;
  readonly ports: FloorPorts;
}

interface FloorContext extends FloorInput {
  readonly terms: FloorTerms;
  /** A press is waiting for the floor, or using it. */
  readonly wanted: boolean;
  /** C100, C101 or C104. */
  readonly sends: number;
  readonly lastSequence?: number;
  readonly position?: number;
  /** The Duration of a grant that is on offer. */
  readonly offeredSeconds?: number;
  readonly talker?: Party;
  readonly mayRequest: boolean;
  readonly penaltyMs: number;
}

/** From the server. `own` marks a Taken that names us, and `repeat` one that was seen before. */
export type FloorNotice =
  | FloorGranted
  | FloorDeny
  | FloorRevoke
  | QueuePosition
  | ((FloorTaken | FloorIdle) & { readonly own?: boolean; readonly repeat?: boolean });

export type FloorEvent =
  | FloorNotice
  | { type: 'speech' }
  | { type: 'ESTABLISHED'; terms: FloorTerms }
  | { type: 'RENEGOTIATED'; terms: FloorTerms }
  | { type: 'PRESS' }
  | { type: 'RELEASE'; lastSequence?: number }
  | { type: 'ASK_POSITION' }
  | { type: 'LEAVE_QUEUE' }
  | { type: 'CALL_ENDING' };

/** Stragglers of a burst may arrive for this long after its Idle. */
const STRAGGLER_MS = 300;
/** How long after an Idle the head of the queue may still get its grant. */
const HANDOVER_MS = 250;

/** The guards, actions and delays that the floor machine names. */
export const floor = setup({
  types: { context: {} as FloorContext, events: {} as FloorEvent, input: {} as FloorInput },
  delays: {
    T100: ({ context }) => context.rules.release.ms,
    T101: ({ context }) => context.rules.request.ms,
    T103: ({ context }) => context.rules.endOfSpeechMs,
    T104: ({ context }) => context.rules.query.ms,
    T132: ({ context }) => context.rules.acceptGrantMs,
    overtaking: ({ context }) => context.rules.overtakingMs,
    stragglers: STRAGGLER_MS,
    handover: HANDOVER_MS,
    retryAfter: ({ context }) => context.penaltyMs,
  },
  guards: {
    wanted: ({ context }) => context.wanted,
    controlled: ({ context }) => context.terms.controlled,
    startsGranted: ({ context }) => context.terms.start === 'granted',
    startsRequested: ({ context }) => context.terms.start === 'requested',
    listenOnly: ({ context }) => !context.mayRequest || Boolean(context.terms.listenOnly),
    voidsPress: ({ context, event }) =>
      event.type === 'RENEGOTIATED' &&
      (event.terms.controlled !== context.terms.controlled || Boolean(event.terms.listenOnly)),
    inCall: not(stateIn({ permission: 'releasing' })),
    penalised: stateIn({ retry: 'barred' }),
    queueing: ({ context }) => Boolean(context.terms.queueing),
    preemptive: ({ context }) => Boolean(context.terms.preemptive),
    staysQueued: ({ context }) => context.staysQueued,
    sendsLeft: ({ context }, timer: 'request' | 'release' | 'query') =>
      context.sends < context.rules[timer].sends,
    isQueued: ({ event }) => event.type === 'queue-position' && event.position !== 'not-queued',
    isFresh: ({ event }) => !('own' in event && event.own) && !('repeat' in event && event.repeat),
    isAnother: ({ event }) => !('own' in event && event.own),
    sharesFloor: ({ event }) =>
      'indications' in event &&
      Boolean(event.indications?.some((each) => each === 'dual-floor' || each === 'multi-talker')),
    hasPenalty: ({ event }) => event.type === 'revoke' && event.retryAfter !== undefined,
  },
  actions: {
    agree: assign(({ event }) => ('terms' in event ? { terms: event.terms } : {})),
    want: assign({ wanted: true }),
    letGo: assign({ wanted: false }),
    keepSequence: assign({
      lastSequence: ({ event }) => (event.type === 'RELEASE' ? event.lastSequence : undefined),
    }),
    keepOffer: assign(({ event }) => (event.type === 'granted' ? { offeredSeconds: event.seconds } : {})),
    firstSend: assign({ sends: 1 }),
    nextSend: assign({ sends: ({ context }) => context.sends + 1 }),
    sendRequest: ({ context }) => context.ports.send({ type: 'request' }),
    sendRelease: ({ context }) => context.ports.send({ type: 'release', lastSequence: context.lastSequence }),
    sendQuery: ({ context }) => context.ports.send({ type: 'queue-query' }),
    goAhead: ({ context, event }) =>
      context.ports.granted({ seconds: event.type === 'granted' ? event.seconds : context.offeredSeconds }),
    endPress: ({ context }) => context.wanted && context.ports.lost(),
    checkServer: ({ context }) => context.ports.unanswered(),
    endBurst: ({ context }) => context.ports.burstEnded(),
    tellRefused: ({ context }, cause: Denial) => context.ports.report(denied(cause)),
    tellDenied: ({ context, event }) => {
      assertEvent(event, 'deny');
      context.ports.report(denied(event.cause, event.phrase));
    },
    tellRevoked: ({ context, event }) =>
      context.ports.report(event.type === 'revoke' ? revoked(event.cause, event) : revoked('no-permission')),
    tellOffered: ({ context }) => context.ports.report({ type: 'floor.offered' }),
    tellQueued: ({ context }) => {
      if (context.wanted) context.ports.queued();
      context.ports.report({ type: 'floor.queued', position: context.position ?? null });
    },
    keepPosition: assign({
      position: ({ event }) =>
        'position' in event && typeof event.position === 'number' ? event.position : undefined,
    }),
    showTalker: assign(({ event }) =>
      event.type === 'taken' ? { talker: event.talker, mayRequest: event.mayRequest ?? true } : {},
    ),
    clearTalker: assign({ talker: undefined, mayRequest: true }),
    keepPenalty: assign({
      penaltyMs: ({ event }) => 1000 * ((event.type === 'revoke' && event.retryAfter) || 0),
    }),
  },
});
