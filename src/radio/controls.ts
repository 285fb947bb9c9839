import { type Client, RefusedError } from '../client/index.ts';
import type { Clock } from '../common/clock.ts';
import { Button, type ButtonListener, type ButtonWiring } from './button.ts';
import { emergencyGestures } from './emergency-button.ts';
import type { Dial } from './ports.ts';
import { Reopener } from './reopener.ts';
import type { RadioEvent, RadioStatus } from './status.ts';

export const BUTTON_ACTIONS = [
  'ptt',
  'emergency',
  'answer',
  'decline',
  'channel-up',
  'channel-down',
  'volume-up',
  'volume-down',
  'replay',
] as const;

export const KNOB_ACTIONS = ['channel', 'volume'] as const;

export interface ControlWiring {
  readonly buttons: readonly (ButtonWiring & { readonly action: (typeof BUTTON_ACTIONS)[number] })[];
  readonly knobs: readonly {
    readonly dial: Dial;
    readonly action: (typeof KNOB_ACTIONS)[number];
    readonly reversed: boolean;
  }[];
}

export interface TalkButton {
  press(holder: unknown): void;
  release(holder: unknown, how?: 'at-once'): void;
}

/** What the buttons and knobs ask of their radio. */
interface ControlledRadio extends TalkButton {
  readonly client: Client;
  readonly status: RadioStatus;
  startEmergency(): void;
  stepChannel(steps: number): void;
  changeSettings(change: { volume: number }): void;
  replay(): void;
}

const VOLUME_STEP = 10;

/** The buttons and knobs of a radio, each ready to be opened. */
export function wireControls(
  radio: ControlledRadio,
  { buttons, knobs }: Partial<ControlWiring>,
  emergencyHoldMs: number,
  clock: Clock,
  emit: (event: RadioEvent) => void,
): { open(): void; close(): void }[] {
  const fault = (message: string): void => emit({ type: 'fault', part: 'button', message });
  /** A button has no caller to throw to, so a refusal becomes an event, and a tone. */
  const attempt = (act: () => void) => (): void => {
    try {
      act();
    } catch (error) {
      if (!(error instanceof RefusedError)) throw error;
      emit({ type: 'call.failed', refusal: error.refusal });
    }
  };
  const turn = {
    channel: (steps: number) => radio.stepChannel(steps),
    volume: (steps: number) =>
      radio.changeSettings({ volume: radio.status.settings.volume + VOLUME_STEP * steps }),
  };
  const ringing = (): boolean => radio.status.call?.state === 'ringing' || radio.status.waiting !== null;

  function gestures(wiring: ControlWiring['buttons'][number]): Omit<ButtonListener, 'fault'> {
    switch (wiring.action) {
      case 'ptt':
        return {
          down: () => radio.press(wiring),
          up: () => radio.release(wiring),
          lost: () => radio.release(wiring, 'at-once'),
        };
      case 'emergency':
        return emergencyGestures(
          {
            // In imminent peril, a hold makes it an emergency.
            raised: () => radio.status.emergency && radio.status.distress?.kind === 'emergency',
            raise: attempt(() => radio.startEmergency()),
            cancel: () => radio.client.cancelEmergency(),
            armed: () => emit({ type: 'emergency.cancel-armed' }),
            tapped: () => radio.client.dismissAlerts(),
          },
          emergencyHoldMs,
          clock,
        );
      case 'answer':
        return { down: () => radio.client.answer() };
      case 'decline':
        return { down: () => (ringing() ? radio.client.decline() : radio.client.leave()) };
      case 'channel-up':
        return { down: () => turn.channel(1) };
      case 'channel-down':
        return { down: () => turn.channel(-1) };
      case 'volume-up':
        return { down: () => turn.volume(1) };
      case 'volume-down':
        return { down: () => turn.volume(-1) };
      case 'replay':
        return { down: () => radio.replay() };
    }
  }

  return [
    ...(buttons ?? []).map((wiring) => {
      const listener = gestures(wiring);
      return new Button(wiring, clock, { ...listener, down: attempt(listener.down), fault });
    }),
    ...(knobs ?? []).map(({ dial, action, reversed }) => {
      const turned = (steps: number): void => attempt(() => turn[action](reversed ? -steps : steps))();
      const plug: Reopener<{ close(): void }> = new Reopener(
        dial,
        () => dial.open({ turned, lost: (error) => plug.fail(error) }),
        { fault },
      );
      return plug;
    }),
  ];
}
