import { assign, setup } from 'xstate';
import type { Call } from './call.ts';

interface ScannerInput {
  readonly hangMs: number;
  /** Whether the current call keeps the radio even in its pauses. */
  holds(): boolean;
}

export type ScannerEvent =
  { type: 'CHOOSE'; guest: Call | undefined } | { type: 'BUSY' | 'QUIET' | 'NO_CALL' };

/** Which call has the radio: a guest, or else the radio's own. A lower call takes over only in `idle`. */
export const scannerMachine = setup({
  types: {
    context: {} as ScannerInput & { readonly guest?: Call },
    events: {} as ScannerEvent,
    input: {} as ScannerInput,
  },
  delays: { hang: ({ context }) => context.hangMs },
  guards: {
    holds: ({ context }) => context.holds(),
    released: ({ context }) => context.guest !== undefined && !context.holds(),
  },
  actions: {
    keepGuest: assign({ guest: ({ event }) => (event.type === 'CHOOSE' ? event.guest : undefined) }),
  },
}).createMachine({
  id: 'scanner',
  context: ({ input }) => input,
  initial: 'idle',
  on: {
    CHOOSE: { target: '.busy', actions: 'keepGuest' },
    NO_CALL: { target: '.idle', actions: 'keepGuest' },
    BUSY: '.busy',
  },
  states: {
    idle: { on: { QUIET: { guard: 'released', target: 'hanging' } } },
    busy: { on: { QUIET: 'hanging' } },
    // A press just after a burst answers that burst.
    hanging: {
      after: {
        hang: [
          { guard: 'holds', target: 'idle' },
          { target: 'idle', actions: 'keepGuest' },
        ],
      },
    },
  },
});
