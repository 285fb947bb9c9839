import type { Clock } from '../common/clock.ts';
import { UserError } from '../common/errors.ts';
import type { Microphone, Speaker } from '../media/ports.ts';
import { alsaMicrophone, alsaSpeaker, type SoundDevice } from './alsa.ts';
import { clockedSpeaker, memoryMicrophone } from './clocked.ts';
import { readWav } from './wav.ts';
import { WavWriter } from './wav-writer.ts';

export { checkAlsa, isAlsaBusy, probeAlsa } from './alsa.ts';
export { memoryMicrophone };

const FILE = 'file:';
const noXruns = (): number => 0;
const nothing = (): void => {};

function pathIn(name: string): string | undefined {
  if (name === '' || name === FILE || name.includes('\0')) {
    throw new UserError(
      `${JSON.stringify(name)} does not name a sound device.`,
      'Give an ALSA name such as "default", or "file:PATH", or "none".',
    );
  }
  return name.startsWith(FILE) ? name.slice(FILE.length) : undefined;
}

/** @param name an ALSA name, `file:PATH` or `none` */
export function openMicrophone(name: string, clock: Clock): Microphone & SoundDevice {
  const path = pathIn(name);
  if (path === undefined && name !== 'none') return alsaMicrophone(name);
  const pcm = path === undefined ? new Int16Array(0) : readWav(path);
  if (path !== undefined && pcm.length === 0) {
    throw new UserError(`The WAV file ${path} has no sound in it.`, 'Give one with speech, or use "none".');
  }
  return { ...memoryMicrophone(pcm, clock), xruns: noXruns, close: nothing };
}

/** @param name an ALSA name, `file:PATH` or `none` */
export function openSpeaker(name: string, clock: Clock): Speaker & SoundDevice {
  const path = pathIn(name);
  if (path === undefined && name !== 'none') return alsaSpeaker(name);
  const file = path === undefined ? undefined : new WavWriter(path);
  const speaker = clockedSpeaker((pcm) => file?.append(pcm), clock);
  return {
    play: speaker.play,
    xruns: noXruns,
    close() {
      speaker.close();
      return file?.close();
    },
  };
}
