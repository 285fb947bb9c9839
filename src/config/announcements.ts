import { messageOf, UserError } from '../common/errors.ts';
import { readWav } from '../device/wav.ts';
import { SAMPLE_RATE } from '../media/ports.ts';

/** They are all held in memory, at 32 kB a second. */
const MOST_SECONDS = 5;

/** The recording of a channel's name. @param at the channel's place in the list */
export function readAnnouncement(path: string, at: number): Int16Array {
  try {
    const pcm = readWav(path);
    if (pcm.length <= MOST_SECONDS * SAMPLE_RATE) return pcm;
    throw new UserError(`The sound file ${path} lasts over ${MOST_SECONDS} seconds.`, 'Cut it shorter.');
  } catch (error) {
    throw new UserError(`channel[${at}].announcement: ${messageOf(error)}`);
  }
}
