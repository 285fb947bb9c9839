import { and, assertEvent, assign, not, setup, stateIn } from 'xstate';
import type { Party } from '../../dialect/call.ts';
import type {
  FloorDeny,
  FloorGranted,
  FloorIdle,
  FloorMessage,
  FloorRevoke,
  FloorRules,
  FloorTaken,
  QueuePosition,
} from '../../dialect/floor.ts';
import { type Denial, denied, type Report, revoked } from '../events.ts';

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
  | { type: 'PRESS' }
  | { type: 'RELEASE'; lastSequence?: number }
  | { type: 'ASK_POSITION' }
  | { type: 'LEAVE_QUEUE' }
  | { type: 'CALL_ENDING' };

/** Stragglers of a burst may arrive for this long after its Idle. */
const STRAGGLER_MS = 300;
/** How long after an Idle the head of the queue may still get its grant. */
const HANDOVER_MS = 250;

const floor = setup({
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
    inCall: not(stateIn({ permission: 'releasing' })),
    penalised: stateIn({ retry: 'barred' }),
    queueing: ({ context }) => Boolean(context.terms.queueing),
    preemptive: ({ context }) => Boolean(context.terms.preemptive),
    staysQueued: ({ context }) => context.staysQueued,
    sendsLeft: ({ context }, timer: 'request' | 'release' | 'query') =>
      context.sends < context.rules[timer].sends,
    isQueued: ({ event }) => event.type === 'queue-position' && event.position !== 'not-queued',
    isNews: ({ event }) => !('own' in event && event.own) && !('repeat' in event && event.repeat),
    isAnother: ({ event }) => !('own' in event && event.own),
    sharesFloor: ({ event }) =>
      'indications' in event &&
      Boolean(event.indications?.some((each) => each === 'dual-floor' || each === 'multi-talker')),
    hasPenalty: ({ event }) => event.type === 'revoke' && event.retryAfter !== undefined,
  },
  actions: {
    agree: assign(({ event }) => (event.type === 'ESTABLISHED' ? { terms: event.terms } : {})),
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

const NO_PERMISSION = '#floor.permission.noPermission';
const PENDING_REQUEST = '#floor.permission.pendingRequest';
const HAS_PERMISSION = '#floor.permission.hasPermission';
const PENDING_RELEASE = '#floor.permission.pendingRelease';

const ask = { target: PENDING_REQUEST, actions: ['firstSend', 'sendRequest'] } as const;
const giveBack = {
  target: PENDING_RELEASE,
  actions: ['letGo', 'keepSequence', 'firstSend', 'sendRelease'],
} as const;
const takenBack = { ...giveBack, actions: ['endPress', 'tellRevoked', ...giveBack.actions] } as const;
const deny = { target: NO_PERMISSION, actions: ['endPress', 'tellDenied', 'letGo'] } as const;
const refuse = (cause: Denial) =>
  ({
    target: NO_PERMISSION,
    actions: ['endPress', { type: 'tellRefused', params: cause }, 'letGo'],
  }) as const;
const enqueue = {
  guard: 'isQueued',
  target: '#floor.permission.queued',
  actions: ['keepPosition', 'tellQueued'],
} as const;
const overruled = {
  guard: and(['isNews', not('sharesFloor')]),
  target: NO_PERMISSION,
  actions: ['endPress', 'tellRevoked', 'letGo'],
} as const;

/** The floor participant of TS 24.380 6.2.4, which is also PoC's. Clause numbers below follow 6.2.4. */
export const floorMachine = floor.createMachine({
  id: 'floor',
  type: 'parallel',
  context: ({ input }) => ({
    ...input,
    terms: { controlled: true, start: 'none' },
    wanted: false,
    sends: 0,
    mayRequest: true,
    penaltyMs: 0,
  }),
  states: {
    permission: {
      initial: 'startStop',
      on: {
        PRESS: { actions: 'want' },
        RELEASE: { actions: 'letGo' },
        CALL_ENDING: { target: '.releasing', actions: ['endPress', 'letGo'] }, // 7.2
      },
      states: {
        startStop: {
          on: { ESTABLISHED: { target: 'starting', actions: 'agree' } },
        },
        // 2.2, 2.3
        starting: {
          always: [
            { guard: not('controlled'), target: 'uncontrolled' },
            { guard: and(['startsGranted', 'wanted']), target: 'hasPermission' },
            { guard: and(['startsRequested', 'wanted']), target: 'pendingRequest', actions: 'firstSend' },
            { guard: 'startsGranted', ...giveBack },
            { guard: 'startsRequested', ...giveBack },
            { target: 'noPermission' },
          ],
        },
        // 3
        noPermission: {
          always: [
            { guard: and(['wanted', 'listenOnly']), ...refuse('listen-only') },
            { guard: and(['wanted', 'penalised']), ...refuse('too-soon') },
            { guard: 'wanted', ...ask },
          ],
          // A grant that nobody waits for would block the whole group.
          on: { granted: giveBack },
        },
        // 4
        pendingRequest: {
          initial: 'asking',
          on: {
            granted: 'hasPermission',
            deny,
            revoke: takenBack,
            'queue-position': enqueue,
            RELEASE: giveBack,
          },
          states: {
            asking: {
              after: {
                T101: [
                  {
                    guard: { type: 'sendsLeft', params: 'request' },
                    target: 'asking',
                    reenter: true,
                    actions: ['nextSend', 'sendRequest'],
                  },
                  { ...refuse('no-answer'), actions: [...refuse('no-answer').actions, 'checkServer'] },
                ],
              },
              on: {
                taken: [
                  { guard: and(['isNews', not('preemptive'), 'queueing']), target: 'beaten' },
                  { guard: and(['isNews', not('preemptive')]), ...refuse('busy') },
                ],
              },
            },
            // 4.11 ends the request here, but a server with a queue is about to give us a place in it.
            beaten: {
              after: { T101: refuse('busy') },
              on: { idle: { target: 'asking', actions: ask.actions } },
            },
          },
        },
        // 5
        hasPermission: {
          entry: 'goAhead',
          initial: 'fresh',
          on: { RELEASE: giveBack, revoke: takenBack },
          states: {
            fresh: { after: { overtaking: 'settled' } },
            settled: { on: { taken: overruled, idle: overruled } },
          },
        },
        // 6
        pendingRelease: {
          after: {
            T100: [
              {
                guard: { type: 'sendsLeft', params: 'release' },
                target: 'pendingRelease',
                reenter: true,
                actions: ['nextSend', 'sendRelease'],
              },
              { target: 'noPermission', actions: 'checkServer' },
            ],
          },
          on: {
            idle: 'noPermission',
            taken: { guard: 'isAnother', target: 'noPermission' },
            speech: 'noPermission',
          },
        },
        // 9
        queued: {
          initial: 'waiting',
          on: {
            granted: [
              { guard: 'wanted', target: 'hasPermission' },
              { target: '.offered', actions: ['keepOffer', 'tellOffered'] },
            ],
            deny,
            idle: { guard: 'isNews', target: '.passedOver' },
            revoke: takenBack,
            'queue-position': [{ ...enqueue, target: '.waiting' }, refuse('other')],
            PRESS: { actions: ['want', 'tellQueued'] },
            RELEASE: [{ guard: 'staysQueued', actions: 'letGo' }, giveBack],
            LEAVE_QUEUE: { ...giveBack, actions: ['endPress', ...giveBack.actions] },
          },
          states: {
            waiting: {
              on: { ASK_POSITION: { target: 'asking', actions: ['firstSend', 'sendQuery'] } },
            },
            asking: {
              after: {
                T104: [
                  {
                    guard: { type: 'sendsLeft', params: 'query' },
                    target: 'asking',
                    reenter: true,
                    actions: ['nextSend', 'sendQuery'],
                  },
                  { ...giveBack, actions: [...refuse('no-answer').actions, ...giveBack.actions] },
                ],
              },
            },
            // 9.8 ends the wait here, but some servers send Idle to all just before they grant the next.
            passedOver: { after: { handover: refuse('other') }, on: { idle: {} } },
            offered: {
              after: { T132: giveBack },
              on: {
                PRESS: { target: HAS_PERMISSION, actions: 'want' },
                // Older news that the grant has overtaken. T132 ends the offer in any case.
                idle: {},
                granted: {},
                'queue-position': {},
              },
            },
          },
        },
        // TS 24.379 11.1.2
        uncontrolled: {
          initial: 'silent',
          states: {
            silent: {
              always: [
                { guard: and(['wanted', 'listenOnly']), actions: refuse('listen-only').actions },
                { guard: 'wanted', target: 'talking' },
              ],
            },
            talking: { entry: 'goAhead', always: { guard: not('wanted'), target: 'silent' } },
          },
        },
        // 8
        releasing: {
          on: { PRESS: { actions: ['want', 'endPress', 'letGo'] }, CALL_ENDING: {} },
        },
      },
    },

    reception: {
      initial: 'quiet',
      on: {
        taken: { guard: and(['inCall', 'isAnother']), target: '.hearing', actions: 'showTalker' },
        idle: { guard: and(['inCall', 'isNews', not('sharesFloor')]), target: '.settling' },
        granted: { guard: and(['inCall', not('sharesFloor')]), target: '.settling' },
        speech: { guard: 'inCall', target: '.hearing' },
        CALL_ENDING: '.quiet',
      },
      states: {
        quiet: { entry: 'clearTalker' },
        hearing: { after: { T103: 'settling' } },
        settling: { entry: ['clearTalker', 'endBurst'], after: { stragglers: 'quiet' }, on: { speech: {} } },
      },
    },

    // T12 of PoC
    retry: {
      initial: 'allowed',
      on: {
        revoke: { guard: and(['inCall', 'hasPenalty']), target: '.barred', actions: 'keepPenalty' },
        CALL_ENDING: '.allowed',
      },
      states: {
        allowed: {},
        barred: { after: { retryAfter: 'allowed' } },
      },
    },
  },
});
