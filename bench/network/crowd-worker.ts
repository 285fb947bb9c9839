// Many whole radios in one process, with no control API and no sound card. It prints what happens to each.
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { parseRadioConfig } from '../../src/config/radio-config.ts';
import { clockedSpeaker, memoryMicrophone } from '../../src/device/clocked.ts';
import { nativeCodecs } from '../../src/device/codecs.ts';
import { assembleRadio } from '../../src/station/assemble-radio.ts';
import { createLog } from '../../src/station/log.ts';
import { systemPlatform } from '../../src/station/platform.ts';
import { radioToml } from '../../test/network/radio.ts';
import type { News } from './crowd.ts';

const [proxy, group = '', ...names] = process.argv.slice(2);
const platform = systemPlatform(createLog('error'));

function member(name: string) {
  const toml = radioToml(name, group, { account: { proxy }, audio: { tones: false } });
  const radio = assembleRadio(
    parseRadioConfig(toml, name),
    { clientId: `urn:uuid:${randomUUID()}` },
    {
      platform,
      microphone: memoryMicrophone(new Int16Array(0), platform.clock),
      speaker: clockedSpeaker(() => {}, platform.clock),
      codecs: nativeCodecs,
    },
  );
  const tell = (what: News['what'], frames?: number): void =>
    console.log(JSON.stringify({ name, what, at: Number(process.hrtime.bigint()) / 1e6, frames }));
  let served = false;
  radio.listen((event) => {
    if (event.type === 'speech.played') tell('played', event.frames);
    else if (event.type === 'call.started') tell('joined');
    else if (event.type === 'fault') tell('fault');
    else if (event.type === 'status' && served !== (event.service === 'ready' && event.preEstablished)) {
      served = !served;
      tell(served ? 'in' : 'out');
    }
  });
  return radio;
}

const radios = names.map(member);
console.log('assembled');
await once(process.stdin, 'data');
for (const radio of radios) radio.start();
