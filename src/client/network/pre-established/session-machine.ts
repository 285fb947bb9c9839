import { not, or } from 'xstate';
import type { ConnectResult } from '../../../dialect/floor.ts';
import type { CallSessionEvent } from '../dialogs/call-session.ts';
import { session } from './session-setup.ts';

export type { SessionEvent, SessionInput, SessionPorts } from './session-setup.ts';

const IDLE = '#session.established.notInUse';
const CONNECTED = '#session.established.inUse.connected';

const acknowledge = (params: ConnectResult) => ({ type: 'acknowledge', params }) as const;
const tell = (params: CallSessionEvent) => ({ type: 'tell', params }) as const;

const callEnded = { target: IDLE, actions: tell({ type: 'ENDED' }) } as const;
const disconnected = { target: IDLE, actions: [acknowledge('accepted'), callEnded.actions] } as const;
/** There is no CANCEL for a REFER, and no leaving a call that has no identity yet. */
const startOver = { target: '#session.establishing', actions: ['release', tell({ type: 'ENDED' })] } as const;
const supersede = { target: IDLE, actions: [tell({ type: 'LOST' }), 'again'] } as const;
const askAgain = { guard: 'refusedForGood', target: 'establishing' } as const;
const connectedUnnamed = { target: `${CONNECTED}.unnamed`, actions: 'connect' } as const;

/** The pre-established session: its life (TS 24.379 8) and the calls that it carries (TS 24.380 9.2.2). */
export const sessionMachine = session.createMachine({
  id: 'session',
  context: ({ input }) => ({ ...input, failures: 0, retryMs: 0 }),
  initial: 'closed',
  on: { CLOSE: { target: '.closed', actions: ['release', tell({ type: 'LOST' })] } },
  states: {
    closed: {
      entry: 'tellSettled',
      on: { OPEN: 'establishing' },
    },
    establishing: {
      entry: 'establish',
      after: { establish: { actions: ['release', 'giveUp'] } },
      on: {
        ESTABLISHED: 'established',
        ENDED: { target: 'waiting', actions: [{ type: 'planRetry', params: false }, 'tellFailed'] },
      },
    },
    // Calls are made on demand meanwhile.
    waiting: {
      entry: 'tellSettled',
      after: { retry: 'establishing' },
      on: { PREFERENCES_CHANGED: askAgain, REAUTHORISED: askAgain },
    },
    established: {
      initial: 'notInUse',
      after: { stable: { actions: 'forgetFailures' } },
      on: {
        ENDED: {
          target: 'waiting',
          actions: [
            { type: 'planRetry', params: true },
            'tellFailed',
            'doubtService',
            tell({ type: 'LOST' }),
          ],
        },
        // Its media now belong to the call that replaced it. OPEN follows that call.
        REPLACED: { target: 'closed', actions: ['release', tell({ type: 'ENDED' })] },
        connect: { actions: acknowledge('busy') },
        disconnect: { actions: acknowledge('accepted') },
      },
      states: {
        notInUse: {
          entry: ['reconcile', 'tellSettled'],
          initial: 'quiet',
          on: {
            connect: [
              {
                guard: 'acceptable',
                target: `${CONNECTED}.named`,
                actions: [acknowledge('accepted'), 'keepIdentity', 'announce', 'connect'],
              },
              { target: '.quiet', actions: ['turnAway', 'discardEarly'] },
            ],
            REFERRED: 'inUse.referring',
            CALL_OFFERED: 'inUse.ringing',
            PREFERENCES_CHANGED: { actions: 'reconcile' },
          },
          states: {
            quiet: { on: { floor: { guard: 'startsWithoutConnect', target: 'expectingConnect' } } },
            expectingConnect: {
              after: {
                connectOptional: [
                  {
                    guard: 'acceptable',
                    target: `${CONNECTED}.unnamed.guessed`,
                    actions: ['announce', 'connect'],
                  },
                  { target: 'quiet', actions: 'discardEarly' },
                ],
              },
              on: { disconnect: { target: 'quiet', actions: acknowledge('accepted') } },
            },
          },
        },
        inUse: {
          initial: 'referring',
          states: {
            referring: {
              initial: 'sent',
              on: {
                connect: [
                  {
                    guard: 'asked',
                    target: `${CONNECTED}.named`,
                    actions: [acknowledge('accepted'), 'keepIdentity', 'connect'],
                  },
                  { target: '.crossed', actions: [acknowledge('busy'), 'keepIdentity', 'discardEarly'] },
                ],
                disconnect: {
                  guard: not('namesLastCall'),
                  target: IDLE,
                  actions: [acknowledge('accepted'), 'failCall'],
                },
                REFER_SUCCEEDED: connectedUnnamed,
                REFER_FAILED: [
                  // OPEN follows once the server knows the user again.
                  {
                    guard: 'sessionGone',
                    target: '#session.closed',
                    actions: ['release', 'doubtService', tell({ type: 'SESSION_UNUSABLE' })],
                  },
                  { guard: 'referUnsupported', target: IDLE, actions: tell({ type: 'SESSION_UNUSABLE' }) },
                  { guard: 'notFound', target: IDLE, actions: ['failCall', 'verify'] },
                  { target: IDLE, actions: 'failCall' },
                ],
                LEAVE: startOver,
              },
              states: {
                sent: {
                  on: {
                    REFER_ACCEPTED: 'accepted',
                    floor: 'overtaken',
                    // Too early to be about this call.
                    disconnect: { guard: 'unnamed', actions: acknowledge('accepted') },
                  },
                },
                overtaken: { on: { REFER_ACCEPTED: connectedUnnamed } },
                // The floor has spoken, so the call exists though its Connect is late.
                accepted: { on: { floor: connectedUnnamed } },
                // Another's call was turned away. Its floor messages and Disconnect say nothing about ours.
                crossed: {
                  on: {
                    disconnect: {
                      guard: not('namesAnother'),
                      actions: [acknowledge('accepted'), 'discardEarly'],
                    },
                    REFER_FAILED: {
                      guard: 'sessionBusy',
                      target: IDLE,
                      actions: tell({ type: 'SESSION_UNUSABLE' }),
                    },
                  },
                },
              },
            },
            ringing: {
              on: {
                ANSWER: { target: `${CONNECTED}.unnamed`, actions: ['accept', 'connect'] },
                DECLINE: { target: IDLE, actions: 'decline' },
                OFFER_WITHDRAWN: callEnded,
              },
            },
            connected: {
              initial: 'unnamed',
              on: {
                disconnect: { guard: not('namesAnother'), ...disconnected },
                LEAVE: [{ guard: 'identified', target: 'leaving' }, startOver],
              },
              states: {
                unnamed: {
                  entry: 'keepIdentity',
                  initial: 'known',
                  states: {
                    known: {},
                    // From floor messages alone. If they were strays, no Disconnect will come.
                    guessed: {
                      after: {
                        recheck: [
                          { guard: 'callSilent', ...callEnded },
                          { target: 'guessed', reenter: true },
                        ],
                      },
                    },
                  },
                  on: {
                    connect: [
                      {
                        guard: 'asked',
                        target: 'named',
                        actions: [acknowledge('accepted'), 'keepIdentity', 'learn'],
                      },
                      // The floor messages that we took for our call's were this one's.
                      {
                        target: '#session.establishing',
                        actions: [acknowledge('busy'), 'release', tell({ type: 'LOST' })],
                      },
                    ],
                    REFER_FAILED: { target: IDLE, actions: 'failCall' },
                  },
                },
                named: {
                  on: {
                    connect: [
                      { guard: not('namesAnother'), actions: [acknowledge('accepted'), 'learn'] },
                      { guard: or(['callSilent', 'nextOfGroup']), ...supersede },
                    ],
                    REFER_FAILED: { guard: 'byCallee', target: IDLE, actions: 'failCall' },
                  },
                },
              },
            },
            leaving: {
              entry: 'leave',
              exit: 'tellSettled',
              on: {
                LEFT: [{ guard: 'outOfCall', ...callEnded }, startOver],
                connect: [{ guard: 'namesAnother', ...supersede }, { actions: acknowledge('accepted') }],
                disconnect: { guard: not('namesAnother'), ...disconnected },
              },
            },
          },
        },
      },
    },
  },
});
