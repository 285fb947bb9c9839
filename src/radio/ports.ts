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

/** A button's wire, raw: bounce and all. */
export interface InputLine {
  /** Throws a `UserError` naming the line if it cannot be had. */
  open(listener: InputListener): OpenInput;
}
