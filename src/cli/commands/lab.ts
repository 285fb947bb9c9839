import { codeOf, UserError } from '../../common/errors.ts';
import { formatEndpoint } from '../../common/network.ts';
import { stopSignal } from '../../common/stop-signal.ts';
import { readText } from '../../config/text-file.ts';
import { ENDPOINT_ADVICE, readEndpoint } from '../../config/values.ts';
import { parseLabConfig } from '../../lab/config.ts';
import { Lab } from '../../lab/lab.ts';
import { createLog } from '../../station/log.ts';
import { systemPlatform } from '../../station/platform.ts';
import { printWarning } from '../warning.ts';

export async function lab(options: { config?: string; listen?: string; json?: boolean }): Promise<void> {
  const config = parseLabConfig(
    options.config ? readText(options.config, printWarning) : '',
    options.config ?? '',
    printWarning,
  );
  const listen = options.listen === undefined ? config.listen : readEndpoint(options.listen);
  if (!listen) throw new UserError(`--listen ${ENDPOINT_ADVICE.replace('8700', '5060')}`);
  if (['0.0.0.0', '::'].includes(listen.address) && !config.address) {
    throw new UserError(
      '--listen names every address.',
      'Give the one that radios reach, or set "address" in the file.',
    );
  }
  const log = createLog(config.logLevel);
  const stopped = stopSignal();
  const server = await Lab.start(systemPlatform(log), { ...config, listen }).catch((error: unknown) => {
    if (!codeOf(error)) throw error;
    const cause = codeOf(error) === 'EADDRINUSE' ? 'it is in use' : codeOf(error);
    throw new UserError(
      `The lab cannot listen on ${formatEndpoint(listen)}${config.tls ? ` and ${formatEndpoint(config.tls.listen)}` : ''}: ${cause}.`,
      `Choose another with --listen${config.tls ? ' or tls.listen' : ''}.`,
    );
  });
  process.on('SIGUSR2', () => server.requestLocations());
  const uri = `sip:${formatEndpoint(server.endpoint)}`;
  const tls = server.tlsEndpoint && `sip:${formatEndpoint(server.tlsEndpoint)};transport=tls`;
  const [users, groups] = [config.users.length, config.groups.length];
  if (options.json) {
    console.log(JSON.stringify({ uri, ...server.endpoint, tls: tls ?? null, users, groups }));
  } else {
    console.log(`The lab is listening on ${uri} (UDP and TCP), for MCPTT and PoC.`);
    if (tls) console.log(`It takes TLS at ${tls}`);
    console.log(`Users: ${users || 'anyone'}. Groups: ${groups || 'any'}.`);
  }
  await stopped;
  server.close();
  await log.flushed();
}
