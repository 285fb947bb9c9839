import type { Codecs } from '../media/ports.ts';
import { addon } from './addon.ts';

const SPEECH_LOST = { type: 14, bits: new Uint8Array(0) };

/** AMR-WB from vo-amrwbenc and opencore-amrwb, and AMR from opencore-amrnb. */
export const nativeCodecs: Codecs = {
  encoder: (codec, { dtx }) => new (addon().Encoder)(codec, dtx),

  decoder(codec) {
    const decoder = new (addon().Decoder)(codec);
    return {
      decode: ({ type, bits } = SPEECH_LOST) => decoder.decode(type, bits),
      close: () => decoder.close(),
    };
  },
};
