import { randomUUID } from 'node:crypto';
import { explainConnection } from '../../client/network/connection/connection-errors.ts';
import { type Server, Servers } from '../../client/network/connection/servers.ts';
import { UserError } from '../../common/errors.ts';
import { formatEndpoint } from '../../common/network.ts';
import type { Platform } from '../../common/platform.ts';
import { SOFTWARE } from '../../common/software.ts';
import type { RadioConfig } from '../../config/radio-config.ts';
import { explainOutcome } from '../../dialect/refusal.ts';
import { asksForAka, asksForPassword } from '../../sip/digest.ts';
import type { SipResponse } from '../../sip/messages/message.ts';
import type { Uri } from '../../sip/messages/uri.ts';
import { queryBindings } from '../../sip/registration.ts';
import { ALL_FEATURES } from '../../station/all-features.ts';
import { openCredentials } from '../../station/credentials.ts';
import { optionsOf } from '../../station/radio-options.ts';
import type { Findings } from './findings.ts';
import { checkService, describeRefusal, skipService } from './service.ts';
import { registerMs, SignOn } from './sign-on.ts';
import { checkSim } from './sim.ts';

interface Reached {
  readonly server: Server;
  readonly response: SipResponse;
  /** Why the radio itself could not answer its challenge. */
  readonly problem?: string;
}

const describe = ({ hop }: Server): string => `${formatEndpoint(hop)} over ${hop.protocol.toUpperCase()}`;

async function query(servers: Servers, server: Server): Promise<Reached> {
  const agent = await servers.open(server);
  const silent = new UserError(
    `Nothing answers at ${describe(server)}.`,
    'Check account.proxy, that the server runs, and any firewall.',
  );
  return new Promise<Reached>((resolve, reject) => {
    agent.clock.after(registerMs(agent), () => reject(silent));
    agent.onConnectionLost = (_, cause) =>
      cause && reject(new UserError(explainConnection(server.uri.host, cause, agent.clock.wall()).message));
    queryBindings(agent, (response) =>
      response.local
        ? reject(silent)
        : resolve({ server, response, problem: agent.options.access?.problem?.message }),
    );
  }).finally(() => agent.close());
}

function judge({ response, problem }: Reached, user: string): string {
  if (problem) throw new UserError(problem);
  if (response.ok) return `the server accepts ${user}`;
  if (asksForAka(response) && !asksForPassword(response))
    throw new UserError('The network asks for a SIM, and not for a password.', 'Add [sim].');
  const refusal = explainOutcome(response, () => undefined);
  const unknown = refusal.status === 403 || refusal.status === 404;
  const message = unknown
    ? 'The server does not accept this user. Check account.uri and the password.'
    : refusal.message;
  throw new UserError(describeRefusal({ ...refusal, message }));
}

/** Finds a proxy's servers and tries the password, which changes nothing there. Gives those that answered, if it is taken. */
async function probe(
  servers: Servers,
  proxy: Uri,
  user: string,
  prefix: string,
  findings: Findings,
  sim: 'none' | 'usable' | 'unusable',
): Promise<Reached[]> {
  let found: Server[] = [];
  let reached: Reached[] = [];
  async function resolve(): Promise<string> {
    found = await servers.find(proxy);
    return `${proxy.host} is ${[...new Set(found.map(({ hop }) => hop.address))].join(', ')}`;
  }
  async function reach(): Promise<string> {
    const results = await Promise.allSettled(found.map((server) => query(servers, server)));
    reached = results.flatMap((result) => (result.status === 'fulfilled' ? [result.value] : []));
    if (reached.length === 0 && results[0]?.status === 'rejected') throw results[0].reason;
    const verdict = (at: number): string => (results[at]?.status === 'fulfilled' ? 'answers' : 'does not');
    return found.map((server, at) => `${describe(server)} ${verdict(at)}`).join('; ');
  }
  const answers =
    (await findings.check([`${prefix}name resolution`, resolve])) &&
    (await findings.check([`${prefix}reachability`, reach]));
  const [first] = reached;
  if (!answers || !first || sim === 'unusable') {
    findings.skip(`${prefix}credentials`, answers ? 'that needs the SIM' : 'no server answered');
    return [];
  }
  // Under IPsec only a whole registration can answer it.
  if (sim === 'usable' && !first.problem && asksForAka(first.response)) {
    findings.add(
      `${prefix}credentials`,
      true,
      'the server asks for the SIM, which the registration will try',
    );
    return reached;
  }
  return (await findings.check([`${prefix}credentials`, () => judge(first, user)])) ? reached : [];
}

/** Signs off before the process ends, even if the user interrupts. */
async function signedOn(signOn: SignOn, work: () => Promise<void>): Promise<boolean> {
  const interrupt = (signal: NodeJS.Signals): void =>
    void signOn.close().then(() => process.kill(process.pid, signal));
  process.once('SIGINT', interrupt).once('SIGTERM', interrupt);
  try {
    await work();
  } catch (error) {
    await signOn.close();
    throw error;
  }
  const confirmed = await signOn.close();
  process.off('SIGINT', interrupt).off('SIGTERM', interrupt);
  return confirmed;
}

/**
 * Many servers keep one device for each user, so signing on would push a running radio out. That part is left out
 * while a radio runs here, or the registrar lists any device of this user.
 */
export async function checkServers(
  config: RadioConfig,
  platform: Platform,
  runsHere: boolean,
  findings: Findings,
): Promise<void> {
  const credentials = openCredentials(config, platform.log);
  credentials.close();
  const ims = ALL_FEATURES.ims?.(config, platform);
  const { link, preferences } = optionsOf(config, {}, credentials, ALL_FEATURES);
  const usable = await checkSim(config, { ims, platform, runsHere }, findings);
  const sim = !config.sim ? 'none' : usable ? 'usable' : 'unusable';
  const servers = new Servers(platform, { ...link, ims: usable ? ims : undefined }, SOFTWARE);
  const reached: Reached[] = [];
  for (const [index, proxy] of link.proxies.entries())
    reached.push(
      ...(await probe(servers, proxy, config.account.uri, index > 0 ? 'backup ' : '', findings, sim)),
    );
  const [first] = reached;
  if (!first)
    return skipService(config, findings, usable ? 'no server accepted the user' : 'that needs the SIM');
  if (runsHere)
    return skipService(config, findings, 'signing on would disturb the running radio. Stop it to check this');
  if (reached.some(({ response }) => response.headers.has('Contact'))) {
    const why =
      'a radio is registered as this user, and signing on would disturb it. Stop it, or let its registration expire';
    return skipService(config, findings, why);
  }
  const dialect = ALL_FEATURES.dialect(config, `urn:uuid:${randomUUID()}`, credentials);
  const signOn = new SignOn(await servers.open(first.server), dialect);
  if (!(await signedOn(signOn, () => checkService(config, { signOn, dialect, preferences }, findings))))
    findings.add(
      'sign-off',
      false,
      'The server did not confirm it, and may list this check as a device until its registration expires.',
    );
}
