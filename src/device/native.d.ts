// The whole surface of the addon in native/. Sound is 16 kHz mono. A wrong argument throws a TypeError or
// a RangeError. What returns a promise runs on a thread of its own, and rejects with a `SystemError`.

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

/** As `Notify`, with the events of one read, oldest first. */
export type Deliver<Event> = (error: SystemError | undefined, events?: readonly Event[]) => void;

export type Direction = 'capture' | 'playback';

/** A thread that owns one ALSA device and serves its streams, one after another. */
export interface AlsaDevice {
  xruns(): number;
  /** How often a playback has had to cover for sound that came late. */
  bridges(): number;
  /** Closes the device once its streams have ended. Later streams fail. */
  close(): void;
}

/** Records from its construction, and notifies each time that another 20 ms of sound is whole. */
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

/** A simple control with a volume or a switch, and the width of its range. */
export interface MixerControl {
  readonly name: string;
  /** Zero if it has no volume. */
  readonly steps: number;
  /** Zero if the card has no dB scale, and vast if the lowest step is silence. */
  readonly millibels: number;
  /** Whether every channel is unmuted. Absent if it has no switch. */
  readonly on?: boolean;
}

export type MixerUnit = 'steps' | 'millibels';

export interface GpioChip {
  readonly name: string;
  readonly label: string;
  /** By offset. Either text may be empty. */
  readonly lines: readonly { readonly name: string; readonly consumer: string }[];
}

export type Bias = 'pull-up' | 'pull-down' | 'disabled' | 'as-is';

/** A device that is of no use until it has been opened, once. */
export interface NativeNode {
  open(): Promise<void>;
  /** Ends the notifications at once. Resolves when the kernel has the device back, and never rejects. */
  close(): Promise<void>;
}

/** Notifies after one or more edges. */
export interface GpioInput extends NativeNode {
  active(): boolean;
}

export interface GpioEdge {
  readonly line: 'a' | 'b';
  readonly high: boolean;
}

/** Two lines of one chip, whose edges are delivered in the order that they happened. */
export interface GpioPair extends NativeNode {
  isHigh(line: 'a' | 'b'): boolean;
}

/** Starts off, and goes off when it is closed or collected. */
export interface GpioOutput extends NativeNode {
  /** One at a time. */
  set(on: boolean): Promise<void>;
}

/** The kernel's `struct input_event`. */
export interface InputEvent {
  readonly type: number;
  readonly code: number;
  readonly value: number;
}

export interface EventDevice extends NativeNode {
  /** @param type `EV_KEY` or `EV_REL` */
  has(type: number, code: number): boolean;
  /** The key's state now. The kernel drops the key events that have not been read yet. */
  isDown(code: number): boolean;
}

/** Each gives undefined for a packet that is malformed, over 8 KiB, forged, or of an index already used. */
export interface SrtpContext {
  rtp(packet: Uint8Array): Buffer | undefined;
  rtcp(packet: Uint8Array): Buffer | undefined;
  close(): void;
}

/** Raw, at 115200 bit/s, and locked against other users of `flock`. */
export interface SerialPort extends NativeNode {
  /** Writes, and gives what arrives first. That is nothing after `waitMs`. One at a time. */
  transfer(bytes: Uint8Array, waitMs: number): Promise<Buffer>;
}

/** Held against other programs while it is open. */
export interface SmartCard extends NativeNode {
  /** Gives the response with its status. One at a time. */
  transmit(command: Uint8Array): Promise<Buffer>;
}

export interface Addon {
  Encoder: new (codec: 'AMR' | 'AMR-WB', dtx: boolean) => Encoder;
  Decoder: new (codec: 'AMR' | 'AMR-WB') => Decoder;
  /** A whole recording at `rate` (4 to 384 kHz), brought to 16 kHz with no delay added. */
  resample(pcm: Int16Array, rate: number): Int16Array;

  /** Loads libsrtp2, as the first `SrtpContext` would, and throws if it cannot. */
  loadSrtp(): void;
  /** @param keys the key, salt and MKI of each master key: one, or up to 16 if they have MKIs */
  SrtpContext: new (
    suite: 'AEAD_AES_256_GCM' | 'AEAD_AES_128_GCM' | 'AES_CM_128_HMAC_SHA1_80' | 'AES_CM_128_HMAC_SHA1_32',
    direction: 'send' | 'receive',
    keys: Uint8Array,
    mkiBytes: number,
  ) => SrtpContext;

  /** The card may round `periodMs`, and the number of `periods` in its buffer. */
  AlsaDevice: new (
    name: string,
    direction: Direction,
    periodMs: number,
    periods: number,
  ) => AlsaDevice;
  CaptureStream: new (device: AlsaDevice, notify: Notify) => CaptureStream;
  /** @param bridgeMs for how long late sound is covered by repeating the last, up to 200 */
  PlaybackStream: new (
    device: AlsaDevice,
    notify: Notify,
    bridgeMs: number,
  ) => PlaybackStream;
  /** Opens, configures and closes the device on the calling thread, and throws what fails. */
  checkAlsa(name: string, direction: Direction, periodMs: number, periods: number): void;

  readMixer(device: string, direction: Direction): Promise<MixerControl[]>;
  /** Sets every channel to `down` below the top of the range. */
  setMixerVolume(
    device: string,
    direction: Direction,
    control: string,
    unit: MixerUnit,
    down: number,
  ): Promise<void>;
  setMixerSwitch(device: string, direction: Direction, control: string, on: boolean): Promise<void>;

  readGpioChip(path: string): Promise<GpioChip>;
  GpioInput: new (path: string, offset: number, bias: Bias, activeLow: boolean, notify: Notify) => GpioInput;
  GpioPair: new (path: string, a: number, b: number, bias: Bias, deliver: Deliver<GpioEdge>) => GpioPair;
  GpioOutput: new (path: string, offset: number, activeLow: boolean) => GpioOutput;
  EventDevice: new (path: string, deliver: Deliver<InputEvent>) => EventDevice;

  SerialPort: new (path: string) => SerialPort;
  /** The names of the PC/SC readers, each ended by a NUL. */
  listCardReaders(): Promise<string>;
  SmartCard: new (reader: string) => SmartCard;

  /** Notifies when a link, address or route has changed; or when the wall clock has stepped, as at a resume. */
  SystemChanges: new (
    subject: 'routes' | 'clock',
    notify: Notify,
  ) => { close(): void };
  /** Marks all that an IPv4 or IPv6 socket sends. @param dscp 0 to 63 */
  setDscp(descriptor: number, dscp: number): void;
  /**
   * The output of a program on the PATH. Rejects if it fails, writes over 16 MiB or outlasts `limitMs`.
   * @param command the program and its arguments, one to a line
   */
  runProgram(command: string, input: string, limitMs: number): Promise<Buffer>;
  /** To a Unix socket, without waiting. A `path` that starts with `@` is an abstract name. */
  sendDatagram(path: string, text: string): void;
}
