import { codeOf, UserError } from '../../common/errors.ts';
import { formatEndpoint } from '../../common/network.ts';
import { Lab } from '../../lab/lab.ts';
import { parseLabConfig } from '../config/lab-config.ts';
import { readText } from '../config/toml.ts';
import { ENDPOINT_MEND, readEndpoint } from '../config/values.ts';
import { createLog, stopSignal, systemPlatform } from '../system.ts';

export async function lab(options: { config?: string; listen?: string }): Promise<void> {
  const config = parseLabConfig(options.config ? readText(options.config) : '', options.config ?? '');
  const listen = options.listen === undefined ? config.listen : readEndpoint(options.listen);
  if (!listen) throw new UserError(`--listen ${ENDPOINT_MEND.replace('8700', '5060')}`);
  if (['0.0.0.0', '::'].includes(listen.address) && !config.address) {
    throw new UserError(
      '--listen names every address.',
      'Give the one that radios reach, or set "address" in the file.',
    );
  }
  const log = createLog(config.logLevel);
  const stopped = stopSignal();
  const server = await Lab.start(systemPlatform(log), { ...config, listen }).catch((error: unknown) => {
    const cause = codeOf(error) === 'EADDRINUSE' ? 'it is in use' : codeOf(error);
    throw new UserError(
      `The lab cannot listen on ${formatEndpoint(listen)}: ${cause}.`,
      'Choose another with --listen.',
    );
  });
  const { users, groups } = config;
  console.log(
    `The lab is listening on sip:${formatEndpoint(server.endpoint)} (UDP and TCP), for MCPTT and PoC.`,
  );
  console.log(`Users: ${users.length || 'anyone'}. Groups: ${groups.length || 'any'}.`);
  process.on('SIGUSR2', () => server.requestLocations());
  await stopped;
  server.close();
}
