import { isRaised } from '../client/index.ts';
import { type Clock, Countdown } from '../common/clock.ts';
import { messageOf } from '../common/errors.ts';
import type { OpenOutput, OutputLine } from './ports.ts';
import type { RadioStatus } from './status.ts';

export const SIGNALS = ['transmit', 'receive', 'service', 'emergency', 'amplifier'] as const;
type Signal = (typeof SIGNALS)[number];

export interface OutputWiring {
  readonly line: OutputLine;
  readonly shows: Signal;
}

interface Output extends OutputWiring {
  open?: OpenOutput;
  on?: boolean;
  /** Until the device has caught up with `on`. */
  driving?: Promise<void>;
  fault?: string;
}

/** Outlasts the sound still in the card's buffer, and the gap between one burst and its answer. */
const AMPLIFIER_HANG_MS = 1500;

/** The service light blinks, mostly on, while the radio is in service and yet will miss calls. */
const BLINK_MS = { on: 750, off: 250 };

/** The lights, and the amplifier's enable. One that fails is reported once, and tried again at each change. */
export class Indicators {
  readonly #outputs: readonly Output[];
  readonly #fault: (message: string) => void;
  readonly #hang: Countdown;
  readonly #blink: Countdown;
  #closed = false;

  constructor(outputs: readonly OutputWiring[], clock: Clock, fault: (message: string) => void) {
    this.#outputs = outputs.map((wiring) => ({ ...wiring }));
    this.#fault = fault;
    this.#hang = new Countdown(clock);
    this.#blink = new Countdown(clock);
  }

  /** Claims each line, so that none floats. */
  open(): void {
    for (const signal of SIGNALS) this.#set(signal, false);
  }

  show({ floor, service, emergency, alerts, call, settings, unheard }: RadioStatus): void {
    this.#set('transmit', floor === 'talking');
    this.#set('receive', floor === 'listening');
    this.#showService(service === 'ready', settings.barring || unheard.length > 0);
    this.#set('emergency', emergency || alerts.length > 0 || isRaised(call?.priority));
  }

  playing(playing: boolean): void {
    this.#hang.stop();
    if (playing) this.#set('amplifier', true);
    else if (this.#outputs.some(({ shows, on }) => shows === 'amplifier' && on)) {
      this.#hang.start(AMPLIFIER_HANG_MS, () => this.#set('amplifier', false));
    }
  }

  /** Resolves once all are off. */
  async close(): Promise<void> {
    this.#closed = true;
    this.#hang.stop();
    this.#blink.stop();
    await Promise.all(
      this.#outputs.map(async (output) => {
        await output.driving;
        await output.open?.close();
      }),
    );
  }

  #showService(ready: boolean, limited: boolean): void {
    const blink = (on: boolean): void => {
      this.#set('service', on);
      this.#blink.start(on ? BLINK_MS.on : BLINK_MS.off, () => blink(!on));
    };
    if (!ready || !limited) {
      this.#blink.stop();
      this.#set('service', ready);
    } else if (!this.#blink.running && this.#outputs.some(({ shows }) => shows === 'service')) blink(true);
  }

  #set(signal: Signal, on: boolean): void {
    for (const output of this.#outputs) {
      if (this.#closed || output.shows !== signal || output.on === on) continue;
      output.on = on;
      output.driving ??= this.#drive(output);
    }
  }

  /** A slow device skips to the latest state. */
  async #drive(output: Output): Promise<void> {
    let on: boolean;
    do {
      on = Boolean(output.on);
      await this.#write(output, on);
    } while (on !== output.on);
    output.driving = undefined;
  }

  async #write(output: Output, on: boolean): Promise<void> {
    try {
      output.open ??= await output.line.open();
      await output.open.set(on);
      output.fault = undefined;
    } catch (error) {
      await output.open?.close();
      output.open = undefined;
      if (messageOf(error) !== output.fault) this.#fault(messageOf(error));
      output.fault = messageOf(error);
    }
  }
}
