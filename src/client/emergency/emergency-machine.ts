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

export type Errand = 'sendAlert' | 'raiseCall' | 'cancelAlert' | 'lowerCall';

interface EmergencyPorts {
  inService(): boolean;
  /** Starts it. `DONE` or `FAILED` tells how it went. */
  run(errand: Errand, distress: Distress): void;
}

export type EmergencyEvent =
  | { type: 'START'; distress: Distress }
  | { type: 'CANCEL' }
  | { type: 'IN_SERVICE' }
  | { type: 'DONE' | 'FAILED'; errand: Errand }
  | { type: 'RECEIPT' };

const RETRY_MS = 3000;
/** Sooner than SIP gives up, since a fresh request may find a fresh connection. */
const ALERT_PATIENCE_MS = 8000;
/** Past the time in which the call machine gives up by itself. */
const CALL_PATIENCE_MS = 200_000;

const emergency = setup({
  types: {
    context: {} as { readonly ports: EmergencyPorts; readonly distress?: Distress },
    events: {} as EmergencyEvent,
    input: {} as EmergencyPorts,
  },
  delays: { retry: RETRY_MS, alertPatience: ALERT_PATIENCE_MS, callPatience: CALL_PATIENCE_MS },
  guards: {
    inService: ({ context }) => context.ports.inService(),
    about: ({ event }, errand: Errand) => 'errand' in event && event.errand === errand,
    noAlert: ({ context }) => context.distress?.alerts === undefined,
    lesser: ({ context, event }) =>
      event.type === 'START' && event.distress.kind !== 'emergency' && context.distress?.kind === 'emergency',
  },
  actions: {
    keep: assign({
      distress: ({ event }) => {
        assertEvent(event, 'START');
        return event.distress;
      },
    }),
    forget: assign({ distress: undefined }),
    run: ({ context }, errand: Errand) => context.distress && context.ports.run(errand, context.distress),
  },
});

/** Tries an errand whenever the radio is in service, for as long as it takes. */
const untilDone = (errand: Errand, patience: 'alertPatience' | 'callPatience', done: string) =>
  emergency.createStateConfig({
    initial: 'due',
    on: { DONE: { guard: { type: 'about', params: errand }, target: done } },
    states: {
      due: { always: { guard: 'inService', target: 'trying' }, on: { IN_SERVICE: 'trying' } },
      trying: {
        entry: { type: 'run', params: errand },
        after: { [patience]: 'due' },
        on: { FAILED: { guard: { type: 'about', params: errand }, target: 'resting' } },
      },
      resting: { after: { retry: 'due' } },
    },
  });

const unlessNoAlert = (target: string) =>
  ({ always: [{ guard: 'noAlert', target }, { target: 'pending' }] }) as const;

/** MEA and MEGC of TS 24.379 annex G. A server that has been away may have lost both, so both are made again. */
export const emergencyMachine = emergency.createMachine({
  id: 'emergency',
  context: ({ input }) => ({ ports: input }),
  initial: 'none',
  on: { START: { target: '.raised', actions: 'keep' } },
  states: {
    none: { entry: 'forget' },
    raised: {
      type: 'parallel',
      on: { CANCEL: 'cancelling', START: { guard: 'lesser' } },
      states: {
        alert: {
          initial: 'choosing',
          on: { RECEIPT: '.received' },
          states: {
            choosing: unlessNoAlert('absent'),
            absent: { on: { RECEIPT: {} } },
            pending: untilDone('sendAlert', 'alertPatience', 'sent'),
            sent: { on: { IN_SERVICE: 'pending' } },
            received: { on: { IN_SERVICE: 'pending' } },
          },
        },
        call: {
          initial: 'pending',
          states: {
            pending: untilDone('raiseCall', 'callPatience', 'granted'),
            granted: { on: { IN_SERVICE: 'pending' } },
          },
        },
      },
    },
    cancelling: {
      type: 'parallel',
      onDone: 'none',
      states: {
        alert: {
          initial: 'choosing',
          states: {
            choosing: unlessNoAlert('done'),
            pending: untilDone('cancelAlert', 'alertPatience', 'done'),
            done: { type: 'final' },
          },
        },
        call: {
          initial: 'pending',
          states: { pending: untilDone('lowerCall', 'alertPatience', 'done'), done: { type: 'final' } },
        },
      },
    },
  },
});
