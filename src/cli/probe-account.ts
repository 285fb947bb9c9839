import { openAgent } from '../client/signalling/link.ts';
import { codeOf, UserError } from '../common/errors.ts';
import { formatEndpoint } from '../common/network.ts';
import type { Platform } from '../common/platform.ts';
import { explainOutcome } from '../dialect/refusal.ts';
import type { SipResponse } from '../sip/messages/message.ts';
import { Uri } from '../sip/messages/uri.ts';
import { queryBindings } from '../sip/registration.ts';
import { linkOptionsOf, SOFTWARE } from './assemble.ts';
import type { RadioConfig } from './config/radio-config.ts';

const PATIENCE_MS = 6000;

/** Steps that find the server and try the password. They register nothing, so a running radio is not disturbed. */
export function probeAccount(
  config: RadioConfig,
  platform: Platform,
): [subject: string, run: () => Promise<string>][] {
  const { host } = Uri.parse(config.account.proxy);
  let response: SipResponse | undefined;

  async function resolve(): Promise<string> {
    try {
      return `${host} is ${await platform.network.resolve(host)}`;
    } catch (error) {
      throw new UserError(
        `The name ${host} does not resolve (${codeOf(error)}).`,
        'Check account.proxy, and the name servers.',
      );
    }
  }

  async function reach(): Promise<string> {
    const agent = await openAgent(platform, { ...linkOptionsOf(config), localPort: 0 }, SOFTWARE);
    const { proxy } = agent.options;
    response = await new Promise((done) => {
      const timer = platform.clock.after(PATIENCE_MS, () => done(undefined));
      queryBindings(agent, (answer) => {
        timer.cancel();
        done(answer);
      });
    });
    agent.close();
    const where = `${proxy && formatEndpoint(proxy)} over ${proxy?.protocol.toUpperCase()}`;
    if (response && !response.local) return `${where} answers`;
    throw new UserError(
      `Nothing answers at ${where}.`,
      'Check account.proxy, that the server runs, and any firewall.',
    );
  }

  async function authenticate(): Promise<string> {
    if (!response || response.ok) return `the server accepts ${config.account.uri}`;
    const { message, status, warning } = explainOutcome(response, () => undefined);
    const unknown = status === 403 || status === 404;
    const why = unknown
      ? 'The server does not accept this user. Check account.uri and the password.'
      : message;
    throw new UserError(`${why} (${[status, warning?.text].filter(Boolean).join(', ')})`);
  }

  return [
    ['name resolution', resolve],
    ['reachability', reach],
    ['credentials', authenticate],
  ];
}
