/** What a SIM needs of the machine. Nothing here waits on the calling thread, and failures are `SimError`s. */

/** A small text that outlasts a restart. */
export interface Store {
  /** For messages. */
  readonly path: string;
  read(): Promise<string | undefined>;
  /** Settles when the text would survive a power cut. */
  write(text: string): Promise<void>;
}

export interface SerialLine {
  /** Writes `text`, which may be empty, and gives what arrives first. That is nothing after `waitMs`. */
  transfer(text: string, waitMs: number): Promise<string>;
  close(): Promise<void>;
}

/** Sends one command APDU, and gives the response with its status. */
export type Transmit = (command: Buffer) => Promise<Buffer>;

/** A channel to a card that nobody else uses until it is closed. */
export interface Channel {
  readonly transmit: Transmit;
  /** Never rejects. */
  close(): Promise<void>;
}
