import { messageOf } from '../common/errors.ts';
import type { Log } from '../common/log.ts';
import { announcementKey, checkAnnouncement } from '../config/announcements.ts';
import type { RadioConfig } from '../config/radio-config.ts';
import { hasLanguage, sayName } from '../device/espeak.ts';
import { readWav } from '../device/wav.ts';
import type { Voice } from '../radio/sounds.ts';

/** Making a name starts a process, so the ones that were used last are kept. */
const MOST_KEPT = 32;

/** Says a channel's name: by its recording, which is read now, or else with espeak-ng. */
export function channelVoice({ audio, channel: channels }: RadioConfig, log: Log): Voice | undefined {
  if (!audio.tones) return undefined;
  const recordings = new Map<string, Int16Array>();
  for (const [at, { name, announcement }] of channels.entries()) {
    if (!announcement) continue;
    try {
      checkAnnouncement(announcement);
      recordings.set(name, readWav(announcement));
    } catch (error) {
      log.warn(
        { cause: `${announcementKey(at)}: ${messageOf(error)}` },
        'The recording of a channel cannot be used, so its name is spoken.',
      );
    }
  }
  for (const language of new Set([audio, ...channels].flatMap((each) => each.language ?? []))) {
    void hasLanguage(language).then((has) => {
      if (!has)
        log.warn(
          { language },
          'espeak-ng lacks this language, or is not installed. See "espeak-ng --voices".',
        );
    });
  }

  const kept = new Map<string, Int16Array>();
  return async (name) => {
    const recording = recordings.get(name);
    if (recording) return recording;
    const language = channels.find((each) => each.name === name)?.language ?? audio.language;
    const pcm = kept.get(name) ?? (await sayName(name, language));
    kept.delete(name);
    if (pcm) kept.set(name, pcm);
    else
      log.info(
        { channel: name },
        'The name cannot be spoken, so it is counted out. Give the channel an announcement.',
      );
    const [oldest = ''] = kept.keys();
    if (kept.size > MOST_KEPT) kept.delete(oldest);
    return pcm;
  };
}
