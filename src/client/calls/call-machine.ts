import { and } from 'xstate';
import type { Reason } from '../../dialect/refusal.ts';
import type { CallEnd } from '../events.ts';
import { type CallChange, type CallInput, type CallPorts, call } from './call-setup.ts';

const startsBy = (params: CallInput['start']) => ({ type: 'startsBy', params }) as const;
const leg = (params: Parameters<CallPorts['leg']>[0]) => ({ type: 'leg', params }) as const;
const announce = (params: CallChange) => ({ type: 'announce', params }) as const;
const tellEnded = (params: CallEnd) => ({ type: 'tellEnded', params }) as const;
const tellFailed = (params: Reason) => ({ type: 'tellFailed', params }) as const;

const notePress = { type: 'notePress', params: 'waiting' } as const;
const forgetPress = [{ type: 'notePress', params: 'none' }, announce('changed')] as const;
const endPress = ['failPress', ...forgetPress] as const;
const pressAnswered = {
  guard: 'pressed',
  actions: [{ type: 'notePress', params: 'answered' }, 'tellPress'],
} as const;

const ended = (cause: CallEnd) => ({ target: '#call.ended', actions: tellEnded(cause) }) as const;
const failed = (reason: Reason) => ({ target: '#call.ended', actions: tellFailed(reason) }) as const;
const left = { target: '#call.leaving', actions: tellEnded('left') } as const;
const declined = {
  target: 'ended',
  actions: [{ type: 'decline', params: 'declined' }, tellEnded('declined')],
} as const;
const REJOINING = '#call.interrupted.rejoining';
/** A user who may not make an emergency call must still be heard. */
const withoutPriority = {
  guard: 'priorityRefused',
  target: REJOINING,
  actions: { type: 'noteRedial', params: 'ordinary' },
} as const;

/** One call, from the first request or invitation to its end, over however many legs that takes. */
export const callMachine = call.createMachine({
  id: 'call',
  context: ({ input }) => ({
    ...input,
    press: input.pressed ? 'waiting' : 'none',
    askedPriority: input.request?.priority,
  }),
  initial: 'new',
  on: {
    LEARNED: { actions: ['tellPriority', 'learn', announce('changed')] },
    DESELECTED: { actions: 'noteScanned' },
    PRIORITY_ASKED: { actions: ['notePriority', announce('changed')] },
    PRESS: { actions: [notePress, 'requestFloor', announce('changed')] },
    RELEASE: { guard: 'pressed', actions: [...forgetPress, 'releaseFloor'] },
    GRANTED: pressAnswered,
    QUEUED: pressAnswered,
    FLOOR_LOST: { actions: endPress },
  },
  states: {
    new: {
      always: [
        { guard: startsBy('dial'), target: 'calling' },
        { guard: startsBy('answer'), target: 'answering' },
        { guard: startsBy('rejoin'), target: 'interrupted' },
        { target: 'ringing' },
      ],
    },
    calling: {
      // A REFER's 2xx promises nothing, and the server may never say more.
      after: { setup: { target: 'leaving', actions: tellFailed('no-answer') } },
      initial: 'steady',
      states: {
        steady: { on: { EMERGENCY: 'overtaken' } },
        // An ordinary call may ring for long, where an emergency call is answered at once.
        overtaken: {
          after: {
            upgrade: { target: REJOINING, actions: [leg('abandon'), { type: 'noteRedial', params: 'anew' }] },
          },
        },
      },
      on: {
        RINGBACK: { actions: 'tellRingback' },
        CONNECTED: 'active',
        FAILED: [withoutPriority, failed('refused')],
        ENDED: failed('session-lost'),
        LOST: failed('session-lost'),
        LEAVE: left,
      },
    },
    ringing: {
      entry: [leg('ring'), 'tellIncoming'],
      after: {
        ring: { target: 'ended', actions: [{ type: 'decline', params: 'unanswered' }, tellEnded('missed')] },
      },
      on: {
        ANSWER: 'answering',
        FREE: { guard: startsBy('when-free'), target: 'answering' },
        DECLINE: declined,
        LEAVE: declined,
        ENDED: ended('missed'),
        LOST: ended('missed'),
      },
    },
    answering: {
      entry: leg('answer'),
      on: { CONNECTED: 'active', ENDED: ended('missed'), LOST: ended('missed'), LEAVE: left },
    },
    active: {
      entry: [
        'learn',
        { type: 'noteRedial', params: undefined },
        'tellStarted',
        leg('openMedia'),
        'upgrade',
        announce('started'),
      ],
      initial: 'steady',
      on: {
        LEAVE: left,
        REPLACED: ended('ended'),
        // An unconfirmed call can still fail.
        FAILED: failed('refused'),
        // A press that crossed the end of the call is heard in a new one.
        ENDED: [{ guard: 'pressCanRedial', target: REJOINING, actions: tellEnded('ended') }, ended('ended')],
        OVER: [
          { guard: 'pressCanRedial', target: REJOINING, actions: [leg('abandon'), tellEnded('ended')] },
          { target: 'leaving', actions: tellEnded('ended') },
        ],
        LOST: [
          { guard: 'pressCanRedial', target: REJOINING, actions: tellEnded('lost') },
          { guard: and(['own', 'pressWaits', 'recoverable']), target: REJOINING, actions: tellEnded('lost') },
          { guard: 'own', target: 'interrupted', actions: [tellEnded('lost'), ...endPress] },
          ended('lost'),
        ],
      },
      states: {
        steady: { on: { PRESS: { guard: 'needsUpgrade', target: 'upgrading', actions: notePress } } },
        // The speech is kept meanwhile, so that the floor is asked for in an emergency call.
        upgrading: {
          entry: ['upgrade', announce('changed')],
          after: { upgrade: { target: 'steady', actions: 'requestFloor' } },
          on: { UPGRADED: { target: 'steady', actions: 'requestFloor' }, PRESS: { actions: notePress } },
        },
      },
    },
    // The user has been told that it was lost, and hears no more of it unless it comes back or they press.
    interrupted: {
      initial: 'waiting',
      on: {
        LEAVE: 'ended',
        PRESS: [
          { guard: 'recoverable', target: '.rejoining', actions: notePress },
          // Words for one person must not go to the channel.
          { actions: [notePress, tellFailed('out-of-service'), ...endPress] },
        ],
      },
      states: {
        waiting: {
          entry: [leg('close'), announce('interrupted')],
          on: {
            CARRIER_AVAILABLE: [{ guard: 'recoverable', target: 'rejoining' }, { target: '#call.ended' }],
          },
        },
        rejoining: {
          entry: [leg('close'), 'redial', 'carryPress'],
          after: { setup: { target: 'failed', actions: leg('leave') } },
          on: {
            CONNECTED: '#call.active',
            PRESS: { actions: [notePress, 'requestFloor'] },
            FAILED: [
              { ...withoutPriority, reenter: true },
              { guard: 'pressCanRedial', target: 'rejoining', reenter: true },
              { guard: and(['inconclusive', 'pressed']), target: 'pausing', actions: tellFailed('refused') },
              { guard: 'inconclusive', target: 'pausing' },
              { target: 'failed' },
            ],
            ENDED: 'failed',
            LOST: [{ guard: 'pressed', target: 'pausing', actions: tellFailed('session-lost') }, 'pausing'],
            LEAVE: '#call.leaving',
          },
        },
        pausing: { entry: [leg('close'), ...endPress], after: { pause: 'waiting' } },
        failed: { always: [{ guard: 'pressed', ...failed('no-answer') }, '#call.ended'] },
      },
    },
    leaving: {
      entry: [...endPress, leg('leave'), announce('left')],
      after: { leave: 'ended' },
      on: { ENDED: 'ended', FAILED: 'ended', LOST: 'ended', PRESS: { actions: [notePress, ...endPress] } },
    },
    ended: { type: 'final', entry: [...endPress, leg('close'), announce('ended')] },
  },
});
