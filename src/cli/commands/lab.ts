import { unwatchFile, watchFile } from 'node:fs';
import { codeOf, UserError } from '../../common/errors.ts';
import type { Log } from '../../common/log.ts';
import { formatEndpoint } from '../../common/network.ts';
import { stopSignal } from '../../common/stop-signal.ts';
import { readText } from '../../config/text-file.ts';
import { ENDPOINT_ADVICE, readEndpoint } from '../../config/values.ts';
import { issueCertificate } from '../../lab/certificates.ts';
import { parseLabConfig } from '../../lab/config.ts';
import { Lab } from '../../lab/lab.ts';
import type { LabOptions } from '../../lab/options.ts';
import { createLog } from '../../station/log.ts';
import { systemPlatform } from '../../station/platform.ts';
import { labAuthority } from '../lab-authority.ts';
import { printWarning } from '../warning.ts';

/** With no file, a radio may sign in and need not. */
const WITH_NO_FILE = 'operator.sign_in = "optional"';
const WATCH_INTERVAL_MS = 500;

interface LabFlags {
  readonly config?: string;
  readonly listen?: string;
  readonly json?: boolean;
}

function load(flags: LabFlags) {
  const listen = flags.listen === undefined ? undefined : readEndpoint(flags.listen);
  if (flags.listen !== undefined && !listen)
    throw new UserError(`--listen ${ENDPOINT_ADVICE.replace('8700', '5060')}`);
  const toml = flags.config ? readText(flags.config, printWarning) : WITH_NO_FILE;
  const config = parseLabConfig(toml, flags.config ?? '', printWarning, listen);
  if (['0.0.0.0', '::'].includes(config.listen.address) && !config.address) {
    throw new UserError(
      '--listen names every address.',
      'Give the one that radios reach, or set "address" in the file.',
    );
  }
  return config;
}

function cannotListen(error: unknown, where: string, setting: string): never {
  if (!codeOf(error)) throw error;
  const cause = codeOf(error) === 'EADDRINUSE' ? 'it is in use' : codeOf(error);
  throw new UserError(`The lab cannot listen on ${where}: ${cause}.`, `Choose another with ${setting}.`);
}

/** It has the certificate of `[tls]`, or else one from the lab's own authority. */
async function startWebSide({ operator: web }: Lab, { operator, tls, address }: LabOptions) {
  if (!web || !operator) return undefined;
  const authority = tls ? undefined : labAuthority();
  const host = operator.host ?? address ?? operator.listen.address;
  const credentials = authority ? issueCertificate(authority, [host], Date.now()) : { ...tls };
  await web
    .listen(credentials)
    .catch((error: unknown) =>
      cannotListen(error, formatEndpoint(operator.listen), 'operator.listen in its file'),
    );
  return {
    initial_configuration: web.initialConfigurationUrl,
    client_id: operator.clientId,
    redirect_uri: operator.redirectUri,
    ca: authority?.ca ?? null,
  };
}

/** Editors save in many ways, and polling the name sees them all. */
function followFile(file: string, flags: LabFlags, server: Lab, log: Log): void {
  watchFile(file, { interval: WATCH_INTERVAL_MS }, () => {
    try {
      const config = load(flags);
      if (!config.operator)
        throw new UserError(`${file} no longer has [operator].`, 'Restart the lab to turn that off.');
      server.reconfigure(config);
      log.info({ users: config.users.length, groups: config.groups.length }, 'reconfigured');
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      printWarning(`The lab keeps its earlier settings. ${error.message}`);
    }
  });
}

export async function lab(flags: LabFlags): Promise<void> {
  const config = load(flags);
  const log = createLog(config.logLevel);
  const stopped = stopSignal();
  const server = await Lab.start(systemPlatform(log), config).catch((error: unknown) =>
    cannotListen(
      error,
      `${formatEndpoint(config.listen)}${config.tls ? ` and ${formatEndpoint(config.tls.listen)}` : ''}`,
      `--listen${config.tls ? ' or tls.listen' : ''}`,
    ),
  );
  const operator = await startWebSide(server, config).catch((error: unknown) => {
    // Nobody asked for it, so it must not stop a lab that is wanted for SIP alone.
    if (!flags.config && error instanceof UserError)
      return void printWarning(`Radios cannot sign in. ${error.message}`);
    server.close();
    throw error;
  });
  if (operator && flags.config) followFile(flags.config, flags, server, log);
  process.on('SIGUSR2', () => server.requestLocations());
  const uri = `sip:${formatEndpoint(server.endpoint)}`;
  const tls = server.tlsEndpoint && `sip:${formatEndpoint(server.tlsEndpoint)};transport=tls`;
  const [users, groups] = [config.users.length, config.groups.length];
  if (flags.json) {
    console.log(
      JSON.stringify({
        uri,
        ...server.endpoint,
        tls: tls ?? null,
        users,
        groups,
        operator: operator ?? null,
      }),
    );
  } else {
    console.log(`The lab is listening on ${uri} (UDP and TCP), for MCPTT and PoC.`);
    if (tls) console.log(`It takes TLS at ${tls}`);
    console.log(`Users: ${users || 'anyone'}. Groups: ${groups || 'any'}.`);
    if (operator) console.log(`Radios can sign in with ${operator.initial_configuration}`);
    if (operator?.ca) console.log(`Its certificate authority is ${operator.ca}`);
  }
  await stopped;
  if (flags.config) unwatchFile(flags.config);
  server.close();
  await log.flushed();
}
