// The whole surface of the addon in native/. Sound is 16 kHz mono. A wrong argument throws a TypeError or
// a RangeError.

export interface Encoder {
  /** @param pcm 320 samples */
  encode(pcm: Int16Array, mode: number): { type: number; bits: Uint8Array };
  close(): void;
}

export interface Decoder {
  /** Returns 320 samples. `bits` must have the length of its type; types above SID need none. */
  decode(type: number, bits: Uint8Array): Int16Array;
  close(): void;
}

/** What a failed system call throws, or hands to a callback. The message is the system's own. */
export interface SystemError extends Error {
  /** Negative, as in Node's errors. */
  readonly errno: number;
  readonly step: 'open' | 'configure' | 'transfer';
}

/** Called from the event loop, never from within a call to the addon. An error is its last call. */
export type Notify = (error?: SystemError) => void;

export type Direction = 'capture' | 'playback';

/** A thread that owns one ALSA device and serves its streams, one after another. */
export interface AlsaDevice {
  xruns(): number;
  /** Closes the device once its streams have ended. Later streams fail. */
  close(): void;
}

/** Records from its construction, and notifies when there is sound to read. */
export interface CaptureStream {
  /** What has been recorded since the last read. */
  read(): Int16Array;
  /** Ends the notifications, and waits a moment for the tail, which one more read returns. */
  stop(): void;
}

/** Notifies when it needs sound. */
export interface PlaybackStream {
  /** @param pcm up to a second */
  write(pcm: Int16Array): void;
  /** The process stays up until what was written has been heard. */
  end(): void;
}

export interface GpioChip {
  readonly name: string;
  readonly label: string;
  /** By offset. Either text may be empty. */
  readonly lines: readonly { readonly name: string; readonly consumer: string }[];
}

export type Bias = 'pull-up' | 'pull-down' | 'disabled' | 'as-is';

/** Notifies after one or more edges. */
export interface GpioInput {
  active(): boolean;
  close(): void;
}

export interface Addon {
  Encoder: new (codec: 'AMR' | 'AMR-WB', dtx: boolean) => Encoder;
  Decoder: new (codec: 'AMR' | 'AMR-WB') => Decoder;
  /** A whole recording at `rate` (4 to 384 kHz), brought to 16 kHz with no delay added. */
  resample(pcm: Int16Array, rate: number): Int16Array;

  /** The card may round `periodMs`, and the number of `periods` in its buffer. */
  AlsaDevice: new (
    name: string,
    direction: Direction,
    periodMs: number,
    periods: number,
  ) => AlsaDevice;
  CaptureStream: new (device: AlsaDevice, notify: Notify) => CaptureStream;
  PlaybackStream: new (device: AlsaDevice, notify: Notify) => PlaybackStream;
  /** Opens, configures and closes the device on the calling thread. */
  probeAlsa(name: string, direction: Direction, periodMs: number, periods: number): boolean;

  readGpioChip(path: string): GpioChip;
  GpioInput: new (path: string, offset: number, bias: Bias, activeLow: boolean, notify: Notify) => GpioInput;
}
