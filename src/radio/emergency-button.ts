import { type Clock, Countdown } from '../common/clock.ts';
import type { ButtonListener } from './button.ts';

interface EmergencyActions {
  raised(): boolean;
  raise(): void;
  cancel(): void;
  /** Letting go now will cancel. */
  armed(): void;
  tapped(): void;
}

const CANCEL_HOLD_MS = 5000;
const CANCEL_WINDOW_MS = 2000;

/**
 * Holding raises an emergency. Cancelling takes a second hold, let go just after its tone: neither a
 * button that is pinned down nor one that is hammered can do that.
 */
export function emergencyGestures(
  actions: EmergencyActions,
  holdMs: number,
  clock: Clock,
): Omit<ButtonListener, 'fault'> {
  const hold = new Countdown(clock);
  const window = new Countdown(clock);
  const rest = (): void => {
    hold.stop();
    window.stop();
  };
  return {
    down() {
      if (!actions.raised()) return void hold.start(holdMs, actions.raise);
      hold.start(CANCEL_HOLD_MS, () => {
        window.start(CANCEL_WINDOW_MS, rest);
        actions.armed();
      });
    },
    up() {
      if (window.running) actions.cancel();
      else if (hold.running) actions.tapped();
      rest();
    },
    lost: rest,
  };
}
