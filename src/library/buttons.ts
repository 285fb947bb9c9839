import { suggest } from '../common/schema.ts';
import { BUTTON_ACTIONS, type ControlWiring } from '../radio/controls.ts';
import type { InputLine, InputListener } from '../radio/ports.ts';
import { TalkburstError } from './error.ts';
import type { ButtonAction } from './talkburst.d.ts';

/** A button's wire, whose level the host sets. */
class HostLine implements InputLine {
  #down = false;
  #listener: InputListener | undefined;

  set(down: boolean): void {
    this.#down = down;
    this.#listener?.edge();
  }

  open(listener: InputListener) {
    this.#listener = listener;
    return {
      active: () => this.#down,
      close: () => {
        this.#listener = undefined;
      },
    };
  }

  /** It is never lost. */
  whenAvailable = () => () => {};
}

/** One button for each action, so that the host's get the gestures of wired ones. */
export class HostButtons {
  readonly wiring = BUTTON_ACTIONS.map((action: ButtonAction) => ({
    action,
    line: new HostLine(),
    name: `The ${action} button`,
    debounceMs: 0,
  })) satisfies ControlWiring['buttons'];

  set(action: ButtonAction, down: boolean): void {
    const button = this.wiring.find((each) => each.action === action);
    if (!button) {
      throw new TalkburstError(
        'invalid',
        `There is no button "${action}". ${suggest(String(action), BUTTON_ACTIONS)}`,
      );
    }
    // "false" and "0" would key the radio.
    if (typeof down !== 'boolean')
      throw new TalkburstError('invalid', 'A button is down or it is not. Give true or false.');
    button.line.set(down);
  }
}
