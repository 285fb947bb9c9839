import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Program, scratch } from './processes.ts';

/** Its lowest delay that does not damage the sound: no jitter buffer, and the least audio buffer. */
const BEST_SETTING = ['jitter_buffer_delay 0-0', 'audio_buffer 20-40'];

export const baresipVersion = (): string =>
  /baresip v(\S+)/.exec(spawnSync('baresip', ['-h'], { encoding: 'utf8' }).stdout)?.[1] ?? '';

/** With a configuration of our own, since the one that it writes loads STUN, TURN and ICE. */
export async function startBaresip(
  port: number,
  microphone: string,
  speaker: string,
  ...options: string[]
): Promise<Program> {
  const folder = scratch();
  const config = [
    `sip_listen 127.0.0.1:${port}`,
    'net_interface 127.0.0.1',
    'dns_server 127.0.0.1:53',
    `audio_source alsa,${microphone}`,
    `audio_player alsa,${speaker}`,
    'audio_alert alsa,rig_quiet',
    `audio_path ${folder}`,
    'module_path /usr/lib/baresip/modules',
    'module amr.so',
    'module alsa.so',
    'module_tmp account.so',
    'module_app menu.so',
    ...BEST_SETTING,
  ];
  writeFileSync(join(folder, 'config'), `${config.join('\n')}\n`);
  writeFileSync(
    join(folder, 'accounts'),
    `<sip:radio@127.0.0.1:${port}>;regint=0;answermode=auto;audio_codecs=AMR-WB/16000/1\n`,
  );
  const baresip = new Program(['baresip', '-4', '-f', folder, ...options]);
  await baresip.printed(/baresip is ready/);
  return baresip;
}

/** One calls the other directly, from the rig's mouth to its ear. */
export async function startBaresipCall(): Promise<{ talker: Program; listener: Program }> {
  const listener = await startBaresip(5072, 'rig_quiet', 'rig_spk');
  const talker = await startBaresip(5070, 'rig_mic', 'rig_quiet', '-e', '/dial sip:radio@127.0.0.1:5072');
  await talker.printed(/Call established/);
  return { talker, listener };
}
