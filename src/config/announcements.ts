import { UserError } from '../common/errors.ts';
import { checkWav } from '../device/wav.ts';

/** They are all held in memory, at 32 kB a second. */
const MOST_SECONDS = 5;

export const announcementKey = (channel: number): string => `channel[${channel}].announcement`;

/** Throws a `UserError` unless the file can serve as the recording of a channel's name. */
export function checkAnnouncement(path: string): void {
  if (checkWav(path) > MOST_SECONDS)
    throw new UserError(`The sound file ${path} lasts over ${MOST_SECONDS} seconds.`, 'Cut it shorter.');
}
