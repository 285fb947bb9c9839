import type { CodecName } from '../common/speech-format.ts';

/** All sound inside the stack is mono, signed 16-bit, at this rate. Devices and the AMR codec convert. */
export const SAMPLE_RATE = 16_000;
export const FRAME_MS = 20;
export const FRAME_SAMPLES = (SAMPLE_RATE * FRAME_MS) / 1000;

/** 20 ms of coded speech. */
export interface SpeechFrame {
  /** RFC 4867 frame type: a mode, SID (8 in AMR, 9 in AMR-WB), 14 speech lost or 15 no data. */
  readonly type: number;
  /** The frame's bits in RFC 4867 order, first bit highest, filled with zeros to whole bytes. */
  readonly bits: Uint8Array;
}

export interface SpeechEncoder {
  /** @param pcm `FRAME_SAMPLES` samples */
  encode(pcm: Int16Array, mode: number): SpeechFrame;
  close(): void;
}

export interface SpeechDecoder {
  /** Returns `FRAME_SAMPLES` new samples. With no frame, the codec conceals the loss. */
  decode(frame: SpeechFrame | undefined): Int16Array;
  close(): void;
}

export interface Codecs {
  encoder(codec: CodecName, options: { dtx: boolean }): SpeechEncoder;
  decoder(codec: CodecName): SpeechDecoder;
}

export interface CaptureListener {
  /** Sound since the last call, of any length. The listener may keep the array. */
  samples(pcm: Int16Array): void;
  /** The device is gone or will not open, and the capture is over. Never called from within `start`. */
  failed(error: Error): void;
}

export interface Capture {
  /** Hands the listener what was recorded up to now, before it returns, and nothing afterwards. */
  stop(): void;
}

export interface Microphone {
  /** Records from this moment: nothing from before it is delivered. One capture at a time. */
  start(listener: CaptureListener): Capture;
}

export interface PlaybackSource {
  /**
   * The next 10 to 40 ms of sound, asked for whenever the device runs low, so the card's clock drives
   * playout. Undefined ends the playback once what was given has been heard. Never called from within `play`.
   */
  pull(): Int16Array | undefined;
  /** The device is gone or will not open, and the playback is over. Never called from within `play`. */
  failed(error: Error): void;
}

export interface Playback {
  /** Stops pulling. What was already pulled is still heard. */
  stop(): void;
}

export interface Speaker {
  /** One playback at a time. A new one may start as soon as the last has ended, and follows its tail. */
  play(source: PlaybackSource): Playback;
}
