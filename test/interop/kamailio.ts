import { join } from 'node:path';
import { stringify } from 'smol-toml';
import { onTestFailed, onTestFinished } from 'vitest';
import { silentLog } from '../../src/common/log.ts';
import { parseLabConfig } from '../../src/lab/config.ts';
import { Lab } from '../../src/lab/lab.ts';
import { systemPlatform } from '../../src/station/platform.ts';
import { speak } from '../support/speech.ts';
import { PHRASES } from '../support/world.ts';
import { freePorts, LOOPBACK, launch, scratchFolder, until } from './processes.ts';
import { liveRadio } from './radio.ts';

const RELAYED = /relayed (\S+) (\S+) from (\S+) .*, in by (\w+), out by (\w+)/g;

/** Kamailio with a lab behind it. With `tcp: false` it has no TCP, even for requests too large for UDP. */
export async function labBehindKamailio({ transport, tcp = true, more = [] }) {
  const port = freePorts(2);
  const labSide = `${LOOPBACK}:${port + 1}`;
  const toml = stringify({ listen: `${LOOPBACK}:0`, core: `sip:${labSide};transport=${transport}` });
  const lab = await Lab.start(systemPlatform(silentLog), parseLabConfig(toml, 'lab.toml'));
  onTestFinished(() => lab.close());

  const folder = scratchFolder();
  const defines = [
    `RADIO_SIDE=${LOOPBACK}:${port}`,
    `LAB_SIDE=${labSide}`,
    `LAB="sip:${LOOPBACK}:${lab.endpoint.port};transport=${transport}"`,
    'PASSWORD="secret"',
    ...(tcp ? [] : ['WITHOUT_TCP']),
    ...more,
  ];
  const config = join(import.meta.dirname, 'kamailio.cfg');
  const args = ['-DD', '-E', '-f', config, '-Y', folder, ...defines.flatMap((each) => ['-A', each])];
  const kamailio = launch('kamailio', args, folder);
  onTestFailed(() => console.error(kamailio.stderr));
  await until(() => {
    if (!kamailio.running) throw new Error(`Kamailio exited: ${kamailio.stderr}`);
    return kamailio.stderr.includes('listening for radios');
  });

  return {
    lab,
    port,
    log: () => kamailio.stderr,
    radio: (name, account) =>
      liveRadio(
        name,
        `sip:${LOOPBACK}:${port};transport=${transport}`,
        { account },
        { speech: speak(PHRASES[name]) },
      ),
    /** The requests that have passed through, by Kamailio's own account. */
    relayed: () =>
      [...kamailio.stderr.matchAll(RELAYED)].map(([, kind, method, from, inBy, outBy]) => ({
        request: `${kind} ${method} from ${from}`,
        transports: [inBy, outBy],
      })),
    complaints: () => kamailio.stderr.split('\n').filter((line) => /ERROR|CRITICAL/.test(line)),
  };
}
