import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

type Switch = 'unplugged' | 'slow' | 'short' | 'suspend' | 'xrun' | 'frozen' | 'busy';

/** Builds fake-card.c and makes it known to ALSA, in this process and its children. Returns a maker of cards. */
export function installFakeCards(home: string) {
  const library = join(home, 'fake-card.so');
  const source = join(import.meta.dirname, 'fake-card.c');
  execFileSync('gcc', ['-shared', '-fPIC', '-DPIC', '-o', library, source, '-lasound']);
  const keys = ['folder', 'rate', 'channels', 'format'];
  mkdirSync(join(home, 'alsa'));
  writeFileSync(
    join(home, 'alsa/asoundrc'),
    `pcm_type.fakecard.lib "${library}"
     pcm.fake {
       @args [ ${keys.join(' ')} ]
       ${keys.map((key) => `@args.${key}.type string\n${key} $${key}`).join('\n')}
       type fakecard
     }`,
  );
  process.env.XDG_CONFIG_HOME = home;

  return ({ rate = 16_000, channels = 1, format = 'S16_LE' } = {}) => {
    const folder = mkdtempSync(join(home, 'card-'));
    writeFileSync(join(folder, 'speaker.raw'), '');
    return {
      name: `fake:"${folder}","${rate}","${channels}",${format}`,
      set: (name: Switch) => writeFileSync(join(folder, name), ''),
      clear: (name: Switch) => rmSync(join(folder, name)),
      isOpen: () => existsSync(join(folder, 'open')),
      /** What the microphone hears from each opening on, in the card's format. */
      say: (bytes: Uint8Array) => writeFileSync(join(folder, 'mic.raw'), bytes),
      played: () => readFileSync(join(folder, 'speaker.raw')),
    };
  };
}
