import { execFileSync } from 'node:child_process';
import { appendFileSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

type Fault = 'unplugged' | 'slow' | 'stuck';

/** Builds fake-mixer.c and makes it known to ALSA, after any fake cards. Returns a maker of mixers. */
export function installFakeMixers(home: string) {
  const library = join(home, 'fake-mixer.so');
  const source = join(import.meta.dirname, 'fake-mixer.c');
  execFileSync('gcc', ['-shared', '-fPIC', '-DPIC', '-D_GNU_SOURCE', '-o', library, source, '-lasound']);
  mkdirSync(join(home, 'alsa'), { recursive: true });
  appendFileSync(
    join(home, 'alsa/asoundrc'),
    `
     ctl_type.fakemixer.lib "${library}"
     ctl.fake {
       @args [ folder ]
       @args.folder.type string
       folder $folder
       type fakemixer
     }`,
  );
  process.env.XDG_CONFIG_HOME = home;

  /** @param atPowerOn the value of each control, by the kernel's name for it */
  return (atPowerOn: Record<string, number>) => {
    const folder = mkdtempSync(join(home, 'mixer-'));
    const fileOf = (name: string) => join(folder, 'controls', name);
    const powerOn = () => {
      for (const [name, value] of Object.entries(atPowerOn)) writeFileSync(fileOf(name), `${value}`);
    };
    mkdirSync(join(folder, 'controls'));
    powerOn();
    return {
      device: `fake:"${folder}"`,
      powerOn,
      set: (name: Fault) => writeFileSync(join(folder, name), ''),
      clear: (name: Fault) => rmSync(join(folder, name)),
      values: () =>
        Object.fromEntries(
          Object.keys(atPowerOn).map((name) => [name, Number(readFileSync(fileOf(name), 'utf8'))]),
        ),
    };
  };
}
