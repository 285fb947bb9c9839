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

export interface Addon {
  Encoder: new (codec: 'AMR' | 'AMR-WB', dtx: boolean) => Encoder;
  Decoder: new (codec: 'AMR' | 'AMR-WB') => Decoder;
  /** A whole recording at `rate` (4 to 384 kHz), brought to 16 kHz with no delay added. */
  resample(pcm: Int16Array, rate: number): Int16Array;
}
