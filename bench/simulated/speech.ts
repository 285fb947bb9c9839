import { existsSync, readFileSync } from 'node:fs';
import { UserError } from '../../src/common/errors.ts';
import { nativeCodecs } from '../../src/device/codecs.ts';
import { FRAME_SAMPLES, type SpeechFrame } from '../../src/media/ports.ts';
import { samplesOf } from '../../test/support/speech.ts';

const RECORDING = '/usr/share/codec2/raw/speech_orig_16k.wav';
const MODE_23_85 = 8;

export interface Speech {
  readonly said: Int16Array;
  /** In AMR-WB, without DTX. */
  readonly frames: readonly SpeechFrame[];
  readonly decoded: Int16Array;
}

export function loadSpeech(): Speech {
  if (!existsSync(RECORDING)) throw new UserError(`${RECORDING} is missing.`, 'Install codec2-examples.');
  const wav = readFileSync(RECORDING);
  const said = samplesOf(wav.subarray(wav.indexOf('data') + 8));
  const encoder = nativeCodecs.encoder('AMR-WB', { dtx: false });
  const decoder = nativeCodecs.decoder('AMR-WB');
  const decoded = new Int16Array(said.length - (said.length % FRAME_SAMPLES));
  const frames = [];
  for (let at = 0; at < decoded.length; at += FRAME_SAMPLES) {
    const frame = encoder.encode(said.slice(at, at + FRAME_SAMPLES), MODE_23_85);
    decoded.set(decoder.decode(frame), at);
    frames.push(frame);
  }
  encoder.close();
  decoder.close();
  return { said, frames, decoded };
}
