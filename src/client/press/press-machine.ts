import { assertEvent, assign, raise, setup } from 'xstate';
import type { Clock } from '../../common/clock.ts';
import type { TalkPath } from '../../media/talk-path.ts';
import type { Grant } from '../carrier.ts';
import { type Report, revoked } from '../events.ts';

interface PressInput {
  readonly clock: Clock;
  readonly talk: Pick<
    TalkPath,
    'open' | 'resume' | 'transmit' | 'finish' | 'abort' | 'holdsSpeech' | 'lastSequence'
  >;
  readonly floor: { request(): void; release(lastSequence: number | undefined): void };
  /** Holds whatever the server allows, so that a stuck button cannot block the channel. */
  readonly talkLimitSeconds: () => number;
  readonly report: Report;
}

interface PressContext extends PressInput {
  readonly pressedAt: number;
  readonly limitSeconds: number;
}

export type PressEvent =
  | { type: 'DOWN' }
  | { type: 'UP' }
  | { type: 'CUT' }
  | { type: 'GRANTED'; grant: Grant }
  | { type: 'QUEUED' }
  | { type: 'LOST' }
  | { type: 'STALE' }
  | { type: 'DRAINED' }
  | { type: 'MICROPHONE_FAILED'; message: string };

/** Speech older than this would confuse more than it tells. */
const KEEP_MS = 8000;
/** One who is told to queue stops talking, and the microphone hears only the loudspeaker. */
const KEEP_QUEUED_MS = 2000;

const SENDING = '#press.keyed.sending';
const giveUp = { target: '#press.idle', actions: ['tellUnsent', 'discard', 'releaseFloor'] } as const;

/**
 * One press of the button, and the microphone. Recording starts at the press, and speech leaves only in
 * `sending`; every way out of `keyed` closes the microphone.
 */
export const pressMachine = setup({
  types: { context: {} as PressContext, events: {} as PressEvent, input: {} as PressInput },
  delays: {
    keep: KEEP_MS,
    keepQueued: KEEP_QUEUED_MS,
    talkLimit: ({ context }) => 1000 * context.limitSeconds,
  },
  guards: { holdsSpeech: ({ context }) => context.talk.holdsSpeech },
  actions: {
    noteTime: assign({ pressedAt: ({ context }) => context.clock.now() }),
    noteLimit: assign({
      limitSeconds: ({ context, event }) =>
        Math.min(
          context.talkLimitSeconds(),
          (event.type === 'GRANTED' && event.grant.seconds) || Number.POSITIVE_INFINITY,
        ),
    }),
    expire: raise({ type: 'STALE' }),
    record: ({ context, self }) =>
      context.talk.open({
        drained: () => self.send({ type: 'DRAINED' }),
        failed: ({ message }) => self.send({ type: 'MICROPHONE_FAILED', message }),
      }),
    recordMore: ({ context }) => context.talk.resume(),
    stopRecording: ({ context }) => context.talk.finish(),
    discard: ({ context }) => context.talk.abort(),
    transmit: ({ context, event }) => {
      assertEvent(event, 'GRANTED');
      context.talk.transmit(event.grant.stream, event.grant.ssrc);
      const accessMs = Math.round(10 * (context.clock.now() - context.pressedAt)) / 10;
      context.report({ type: 'floor.granted', accessMs, limitSeconds: context.limitSeconds });
    },
    requestFloor: ({ context }) => context.floor.request(),
    releaseFloor: ({ context }) => context.floor.release(context.talk.lastSequence),
    tellUnsent: ({ context }) => {
      if (!context.talk.holdsSpeech) return;
      context.report({
        type: 'speech.discarded',
        message: 'What you said was not sent. Say it again after the go-ahead.',
      });
    },
    tellLimit: ({ context }) => context.report(revoked('talk-limit')),
    tellFault: ({ context, event }) => {
      assertEvent(event, 'MICROPHONE_FAILED');
      context.report({ type: 'fault', part: 'microphone', message: event.message });
    },
  },
}).createMachine({
  id: 'press',
  context: ({ input }) => ({ ...input, pressedAt: 0, limitSeconds: input.talkLimitSeconds() }),
  initial: 'idle',
  states: {
    idle: {
      on: { DOWN: 'keyed' },
    },
    keyed: {
      entry: ['noteTime', 'record', 'requestFloor'],
      initial: 'waiting',
      on: {
        LOST: { target: 'idle', actions: ['tellUnsent', 'discard'] },
        CUT: { target: 'idle', actions: ['discard', 'releaseFloor'] },
        MICROPHONE_FAILED: { target: 'idle', actions: ['tellFault', 'discard', 'releaseFloor'] },
      },
      states: {
        // Speech is kept for the grant.
        waiting: {
          initial: 'down',
          after: { keep: { actions: 'expire' } },
          on: { CUT: giveUp },
          states: {
            down: {
              initial: 'asking',
              on: {
                GRANTED: { target: SENDING, actions: ['noteLimit', 'transmit'] },
                STALE: { target: '#press.keyed.muted', actions: ['tellUnsent', 'discard'] },
              },
              states: {
                asking: {
                  on: {
                    UP: [
                      { guard: 'holdsSpeech', target: '#press.keyed.waiting.up', actions: 'stopRecording' },
                      giveUp,
                    ],
                    QUEUED: 'queued',
                  },
                },
                queued: { after: { keepQueued: { actions: 'expire' } }, on: { UP: giveUp } },
              },
            },
            // A short message, finished before the grant.
            up: {
              on: {
                DOWN: { target: 'down', actions: 'recordMore' },
                GRANTED: { target: `${SENDING}.draining`, actions: ['noteLimit', 'transmit'] },
                QUEUED: giveUp,
                STALE: giveUp,
              },
            },
          },
        },
        // The wait is long, so the microphone stays closed until the go-ahead.
        muted: {
          on: { GRANTED: { target: 'sending', actions: ['record', 'noteLimit', 'transmit'] }, UP: giveUp },
        },
        sending: {
          initial: 'live',
          after: { talkLimit: { target: '#press.idle', actions: ['discard', 'releaseFloor', 'tellLimit'] } },
          on: { DRAINED: { target: '#press.idle', actions: 'releaseFloor' } },
          states: {
            live: {
              on: {
                UP: { target: 'draining', actions: 'stopRecording' },
                // Pressed again just as the last burst ran out.
                DRAINED: { target: '#press.keyed', reenter: true, actions: 'releaseFloor' },
              },
            },
            draining: { on: { DOWN: { target: 'live', actions: 'recordMore' } } },
          },
        },
      },
    },
  },
});
