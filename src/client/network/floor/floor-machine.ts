import { and, not } from 'xstate';
import type { Denial } from '../../events.ts';
import { floor } from './floor-setup.ts';

export type { FloorEvent, FloorInput, FloorNotice, FloorPorts, FloorTerms } from './floor-setup.ts';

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
const voided = { ...takenBack, guard: 'voidsPress', actions: [...takenBack.actions, 'agree'] } as const;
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
  guard: and(['isFresh', not('sharesFloor')]),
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
        RENEGOTIATED: { actions: 'agree' },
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
            { guard: and(['wanted', 'listenOnly']), actions: refuse('listen-only').actions },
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
            { guard: not('controlled'), target: 'uncontrolled' },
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
            RENEGOTIATED: voided,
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
                  { ...refuse('no-answer'), actions: ['checkServer', ...refuse('no-answer').actions] },
                ],
              },
              on: {
                taken: [
                  { guard: and(['isFresh', not('preemptive'), 'queueing']), target: 'beaten' },
                  { guard: and(['isFresh', not('preemptive')]), ...refuse('busy') },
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
          on: { RELEASE: giveBack, revoke: takenBack, RENEGOTIATED: voided },
          states: {
            fresh: { after: { overtaking: 'settled' } },
            settled: { on: { taken: overruled, idle: overruled } },
          },
        },
        // 6
        pendingRelease: {
          always: { guard: not('controlled'), target: 'uncontrolled' },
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
            idle: { guard: 'isFresh', target: '.passedOver' },
            revoke: takenBack,
            'queue-position': [{ ...enqueue, target: '.waiting' }, refuse('other')],
            RENEGOTIATED: voided,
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
                { guard: 'controlled', target: NO_PERMISSION },
                { guard: and(['wanted', 'listenOnly']), actions: refuse('listen-only').actions },
                { guard: 'wanted', target: 'talking' },
              ],
            },
            talking: {
              entry: 'goAhead',
              always: { guard: not('wanted'), target: 'silent' },
              on: {
                RENEGOTIATED: { guard: 'voidsPress', actions: ['endPress', 'tellRevoked', 'letGo', 'agree'] },
              },
            },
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
        idle: { guard: and(['inCall', 'isFresh', not('sharesFloor')]), target: '.settling' },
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
