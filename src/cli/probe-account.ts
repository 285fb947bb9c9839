import { explainConnection } from '../client/network/connection/connection-errors.ts';
import { type Server, Servers } from '../client/network/connection/servers.ts';
import { UserError } from '../common/errors.ts';
import { formatEndpoint } from '../common/network.ts';
import type { Platform } from '../common/platform.ts';
import { SOFTWARE } from '../common/software.ts';
import type { RadioConfig } from '../config/radio-config.ts';
import { explainOutcome, RefusedError } from '../dialect/refusal.ts';
import type { SipResponse } from '../sip/messages/message.ts';
import { queryBindings } from '../sip/registration.ts';
import { openCredentials } from '../station/credentials.ts';
import { linkOptionsOf } from '../station/radio-options.ts';

const TIMEOUT_MS = 6000;

type Step = [subject: string, run: () => Promise<string>];

const describe = ({ hop }: Server): string => `${formatEndpoint(hop)} over ${hop.protocol.toUpperCase()}`;

async function query(servers: Servers, server: Server): Promise<SipResponse> {
  const agent = await servers.open(server);
  const silent = new UserError(
    `Nothing answers at ${describe(server)}.`,
    'Check account.proxy, that the server runs, and any firewall.',
  );
  return new Promise<SipResponse>((resolve, reject) => {
    agent.clock.after(TIMEOUT_MS, () => reject(silent));
    agent.onConnectionLost = (_, cause) =>
      cause && reject(new UserError(explainConnection(server.uri.host, cause, agent.clock.wall()).message));
    queryBindings(agent, (response) => (response.local ? reject(silent) : resolve(response)));
  }).finally(() => agent.close());
}

function judge(response: SipResponse | undefined, user: string): string {
  if (!response || response.ok) return `the server accepts ${user}`;
  const { message, status, warning } = explainOutcome(response, () => undefined);
  const unknown = status === 403 || status === 404;
  const why = unknown ? 'The server does not accept this user. Check account.uri and the password.' : message;
  throw new UserError(`${why} (${[status, warning?.text].filter(Boolean).join(', ')})`);
}

function steps(config: RadioConfig, platform: Platform, index: number, prefix: string): Step[] {
  let servers: Servers;
  let found: Server[] = [];
  let response: SipResponse | undefined;

  async function resolve(): Promise<string> {
    const options = linkOptionsOf(config, openCredentials(config, platform.log));
    const proxy = options.proxies[index];
    servers = new Servers(platform, options, SOFTWARE);
    found = proxy ? await servers.find(proxy) : [];
    return `${proxy?.host} is ${[...new Set(found.map(({ hop }) => hop.address))].join(', ')}`;
  }

  async function reach(): Promise<string> {
    const results = await Promise.allSettled(found.map((server) => query(servers, server)));
    const answers = results.flatMap((result) => (result.status === 'fulfilled' ? [result.value] : []));
    const [first] = results;
    [response] = answers;
    if (!response && first?.status === 'rejected') throw first.reason;
    const verdict = (at: number): string => (results[at]?.status === 'fulfilled' ? 'answers' : 'does not');
    return found.map((server, at) => `${describe(server)} ${verdict(at)}`).join('; ');
  }

  const plainly = (run: () => Promise<string>) => (): Promise<string> =>
    run().catch((error: unknown) => {
      throw error instanceof RefusedError ? new UserError(error.message) : error;
    });
  return [
    [`${prefix}name resolution`, plainly(resolve)],
    [`${prefix}reachability`, plainly(reach)],
    [`${prefix}credentials`, async () => judge(response, config.account.uri)],
  ];
}

/** Steps that find each server and try the password. They register nothing, so a running radio is not disturbed. */
export const probeAccount = (config: RadioConfig, platform: Platform): Step[] => [
  ...steps(config, platform, 0, ''),
  ...(config.account.backup_proxy ? steps(config, platform, 1, 'backup ') : []),
];
