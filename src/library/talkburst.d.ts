// The library's whole surface. docs/maker/library.md is its manual.
import type { Config, Events, Methods, Reason, Status } from './inferred-types.ts';

export type { Config, Events, Methods, Reason, Status };

/** Sound, in and out, is mono and signed 16-bit, at this many samples a second. */
export declare const SAMPLE_RATE: 16000;

/**
 * Makes a radio, and opens its devices and stored state. Nothing is sent until `start`.
 * @param config the path of a TOML file, or an object with the same keys, whose paths start from the working folder
 * @throws {TalkburstError} with the code `setup`
 */
export declare function createRadio(config: string | Config, options?: RadioOptions): Radio;

export interface RadioOptions {
  /** In place of `audio.capture`. */
  microphone?: Microphone | undefined;
  /** In place of `audio.playback`. */
  speaker?: Speaker | undefined;
  /** Without one, nothing is logged. */
  logger?: Logger | undefined;
}

export interface Microphone {
  /**
   * A press has begun. Until `stop`, give `write` the sound as it is recorded, in pieces of any length; each is
   * copied. `fail`, or an exception from here, ends the transmission.
   */
  start(write: (samples: Int16Array) => void, fail: (error: Error) => void): void;
  /** Comes once for each `start`. What is written before it returns is still sent, and anything later is dropped. */
  stop(): void;
}

export interface Speaker {
  /** Speech and tones in real time, 10 to 40 ms at a call, and nothing in silence. The array is yours to keep. */
  write(samples: Int16Array): void;
}

/** A pino logger fits, and so does `console`. */
export type Logger = Record<'debug' | 'info' | 'warn' | 'error', (facts: object, message: string) => void>;

export type ButtonAction =
  | 'ptt'
  | 'emergency'
  | 'answer'
  | 'decline'
  | 'channel-up'
  | 'channel-down'
  | 'volume-up'
  | 'volume-down'
  | 'replay';

export interface Radio {
  /** A copy of how things stand now. */
  readonly status: Status;

  /** Resolves once the radio is trying to get into service, which it goes on doing until `stop`. */
  start(): Promise<void>;

  /** Leaves the call, unregisters and closes everything. A radio that has stopped does not start again. */
  stop(): Promise<void>;

  /**
   * Tells of a button going down or up, without bounce. It acts as a wired button does: `emergency` has to be held,
   * and a refusal comes as an event and a tone.
   */
  button(action: ButtonAction, down: boolean): void;

  /**
   * Calls a method of the control API. Resolves once the radio has taken the request; what comes of it arrives as
   * events. Rejects with a {@link TalkburstError}.
   */
  request<Name extends keyof Methods>(
    method: Name,
    ...params: Record<never, never> extends Methods[Name]['params']
      ? [params?: Methods[Name]['params']]
      : [params: Methods[Name]['params']]
  ): Promise<Methods[Name]['result']>;

  /** Follows a notification of the control API. Returns how to stop following it. */
  on<Name extends keyof Events>(event: Name, listener: (params: Events[Name]) => void): () => void;

  /** Resolves with the first status that passes, the present one included. Rejects if the radio stops first. */
  until(test: (status: Status) => boolean): Promise<Status>;
}

/** Its message gives the cause and the fix. */
export declare class TalkburstError extends Error {
  private constructor();
  /**
   * - `setup`: the configuration, a device or the installation is wrong.
   * - `invalid`: there is no such method or button, or a parameter is wrong.
   * - `refused`: the radio will not do it now, for `reason`.
   * - `not-running`: the radio has not been started, or has been stopped.
   * - `internal`: a fault of the radio's own.
   */
  readonly code: 'setup' | 'invalid' | 'refused' | 'not-running' | 'internal';
  readonly reason: Reason | undefined;
}
