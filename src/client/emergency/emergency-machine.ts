import { assertEvent, assign, setup } from 'xstate';
import type { CallRequest } from '../../dialect/call.ts';

/** The user's own emergency. It is stored, so that it outlasts a restart. */
export interface Distress {
  readonly kind: 'emergency' | 'imminent-peril';
  /** The call to make. */
  readonly request: Pick<CallRequest, 'type' | 'targets'>;
  /** The group that is alerted, where there is an alert. */
  readonly alerts?: string;
}

export type Procedure = 'sendAlert' | 'raiseCall' | 'cancelAlert' | 'lowerCall';

export interface EmergencyState {
  readonly distress?: Distress;
  /** Until the server has given an answer, the emergency call takes the radio out of any other. Then it is tried beside that. */
  readonly preempts: boolean;
  /** An emergency follows the user from group to group, and is to be cancelled on each. */
  readonly raisedOn: ReadonlyMap<string, Distress['kind']>;
  readonly alerted: readonly string[];
  /** The server has said that this user may not force an answer. */
  readonly overrideRefused: boolean;
}

interface EmergencyPorts {
  carrierAvailable(): boolean;
  /** Starts it. `DONE` or `FAILED` tells how it went. */
  run(procedure: Procedure): void;
  /** The emergency has been raised, is being cancelled, or is over. */
  changed(): void;
}

export type EmergencyEvent =
  | { type: 'START'; distress: Distress }
  | { type: 'CANCEL' | 'CARRIER_AVAILABLE' | 'RECEIPT' | 'OVERRIDE_REFUSED' }
  | { type: 'DONE' | 'FAILED'; procedure: Procedure; answered?: boolean }
  | { type: 'GROUP_RAISED'; group: string; kind: Distress['kind'] }
  /** The user is in a call that is raised for them, or no longer is. */
  | { type: 'IN_CALL' | 'OUT_OF_CALL' };

const RETRY_MS = 3000;
const NOTICED_MS = 2000;
/** Sooner than SIP gives up, since a fresh request may find a fresh connection. */
const ALERT_TIMEOUT_MS = 8000;
/** Past the time in which the call machine gives up by itself. */
const CALL_TIMEOUT_MS = 200_000;
const NONE = { distress: undefined, preempts: false, raisedOn: new Map(), alerted: [] };

const emergency = setup({
  types: {
    context: {} as EmergencyState & { readonly ports: EmergencyPorts },
    events: {} as EmergencyEvent,
    input: {} as EmergencyPorts,
  },
  delays: {
    noticed: NOTICED_MS,
    retry: RETRY_MS,
    alertTimeout: ALERT_TIMEOUT_MS,
    callTimeout: CALL_TIMEOUT_MS,
  },
  guards: {
    carrierAvailable: ({ context }) => context.ports.carrierAvailable(),
    about: ({ event }, procedure: Procedure) => 'procedure' in event && event.procedure === procedure,
    noAlert: ({ context }) => context.distress?.alerts === undefined,
    lesser: ({ context, event }) =>
      event.type === 'START' && event.distress.kind !== 'emergency' && context.distress?.kind === 'emergency',
  },
  actions: {
    keep: assign(({ context, event }) => {
      assertEvent(event, 'START');
      const { distress } = event;
      const alerted = new Set([...context.alerted, ...(distress.alerts ? [distress.alerts] : [])]);
      return { distress, preempts: true, alerted: [...alerted] };
    }),
    forget: assign(NONE),
    noteAnswer: assign(({ event }) =>
      'procedure' in event && event.procedure === 'raiseCall' && event.answered ? { preempts: false } : {},
    ),
    noteGroup: assign(({ context, event }) => {
      assertEvent(event, 'GROUP_RAISED');
      return { raisedOn: new Map(context.raisedOn).set(event.group, event.kind) };
    }),
    noteOverrideRefused: assign({ overrideRefused: true }),
    run: ({ context }, procedure: Procedure) => context.ports.run(procedure),
    tellChanged: ({ context }) => context.ports.changed(),
  },
});

/** Tries a procedure whenever there is a carrier, for as long as it takes. */
function untilDone(procedure: Procedure, timeout: 'alertTimeout' | 'callTimeout', done: string) {
  const outcome = { guard: { type: 'about', params: procedure }, actions: 'noteAnswer' } as const;
  return emergency.createStateConfig({
    initial: 'due',
    on: { DONE: { ...outcome, target: done } },
    states: {
      due: {
        always: { guard: 'carrierAvailable', target: 'trying' },
        after: { retry: { target: 'due', reenter: true } },
        on: { CARRIER_AVAILABLE: 'trying' },
      },
      trying: {
        entry: { type: 'run', params: procedure },
        after: { [timeout]: 'due' },
        on: { FAILED: { ...outcome, target: 'waiting' } },
      },
      waiting: { after: { retry: 'due' }, on: { CARRIER_AVAILABLE: 'trying' } },
    },
  });
}

const unlessNoAlert = (target: string) =>
  ({ always: [{ guard: 'noAlert', target }, { target: 'pending' }] }) as const;

/** MEA and MEGC of TS 24.379 annex G. A server that has been away may have lost both, so both are made again. */
export const emergencyMachine = emergency.createMachine({
  id: 'emergency',
  context: ({ input }) => ({ ...NONE, ports: input, overrideRefused: false }),
  initial: 'none',
  on: {
    START: { target: '.raised', actions: 'keep' },
    OVERRIDE_REFUSED: { actions: 'noteOverrideRefused' },
  },
  states: {
    none: { entry: 'forget' },
    raised: {
      type: 'parallel',
      entry: 'tellChanged',
      on: { CANCEL: 'cancelling', START: { guard: 'lesser' }, GROUP_RAISED: { actions: 'noteGroup' } },
      states: {
        alert: {
          initial: 'choosing',
          on: { RECEIPT: '.received' },
          states: {
            choosing: unlessNoAlert('absent'),
            absent: { on: { RECEIPT: {} } },
            pending: untilDone('sendAlert', 'alertTimeout', 'sent'),
            sent: { on: { CARRIER_AVAILABLE: 'pending' } },
            received: { on: { CARRIER_AVAILABLE: 'pending' } },
          },
        },
        call: {
          initial: 'pending',
          states: {
            pending: untilDone('raiseCall', 'callTimeout', 'granted'),
            granted: {
              initial: 'fresh',
              on: { CARRIER_AVAILABLE: 'pending', OUT_OF_CALL: 'awaitingPress' },
              states: {
                // The call was ending as it was raised, so nobody may have noticed.
                fresh: {
                  after: { noticed: 'settled' },
                  on: { OUT_OF_CALL: '#emergency.raised.call.pending.waiting' },
                },
                settled: {},
              },
            },
            // The call has ended or been lowered. The user's next press is in an emergency call again.
            awaitingPress: { on: { CARRIER_AVAILABLE: 'pending', IN_CALL: 'granted' } },
          },
        },
      },
    },
    cancelling: {
      type: 'parallel',
      entry: 'tellChanged',
      onDone: { target: 'none', actions: 'tellChanged' },
      states: {
        alert: {
          initial: 'choosing',
          states: {
            choosing: unlessNoAlert('done'),
            pending: untilDone('cancelAlert', 'alertTimeout', 'done'),
            done: { type: 'final' },
          },
        },
        call: {
          initial: 'pending',
          states: { pending: untilDone('lowerCall', 'alertTimeout', 'done'), done: { type: 'final' } },
        },
      },
    },
  },
});
