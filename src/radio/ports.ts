/** A real device answers with a promise, so that the thread that carries speech never waits for it. */
export type Eventually<T> = T | Promise<T>;

export interface InputListener {
  /** The level may have changed. Drivers repeat and drop edges, so this is only a cue to read it. */
  edge(): void;
  /** The device is gone, and the line is closed. */
  lost(error: Error): void;
}

export interface OpenInput {
  /** Whether the button is down, after polarity. Throws if the device is gone. */
  active(): boolean;
  close(): void;
}

/** A device that can be absent, or go and come back. */
export interface Pluggable {
  /**
   * For use after `open` has thrown or the device was lost. Calls `retry` each time that `open` is worth
   * trying again, until the returned function is called, and never from within this call. A device that
   * came since the last `open` is not missed. Nothing tells of a line that another program gives up.
   */
  whenAvailable(retry: () => void): () => void;
}

/** A button's wire, raw: bounce and all. */
export interface InputLine extends Pluggable {
  /** Throws a `UserError` naming the line if it cannot be had. */
  open(listener: InputListener): Eventually<OpenInput>;
}

interface DialListener {
  /** One step a detent, never zero. The sign is the direction. */
  turned(steps: number): void;
  /** The device is gone, and the dial is closed. */
  lost(error: Error): void;
}

/** A knob that turns without end. */
export interface Dial extends Pluggable {
  /** Throws a `UserError` naming the dial if it cannot be had. */
  open(listener: DialListener): Eventually<{ close(): void }>;
}

/** Takes one call at a time. */
export interface OpenOutput {
  /** Throws a `UserError` if the device is gone. */
  set(on: boolean): Eventually<void>;
  /** Turns it off. Never throws. */
  close(): Eventually<void>;
}

/** A light, or an amplifier's enable. */
export interface OutputLine {
  /** It starts off. Throws a `UserError` naming the line if it cannot be had. */
  open(): Eventually<OpenOutput>;
}

/** A sound device that can lose sound to an overrun or an underrun. */
export interface CountsXruns {
  xruns?(): number;
  /** Underruns that were averted by holding the last sound. */
  bridges?(): number;
}

/** The volume and the switches of one direction of a sound card. */
export interface Mixer {
  /**
   * Sets the level and unmutes, but for a speaker at 0. Throws a `UserError` if the card is absent or has no
   * volume control.
   * @param level from 0 to 1, or undefined to leave it
   */
  set(level: number | undefined): Eventually<void>;
  /** Calls `changed` whenever a card may have come or gone, and returns how to stop. */
  watch?(changed: () => void): () => void;
}
