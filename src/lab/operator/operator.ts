import { formatHost, type Listener, type TlsCredentials } from '../../common/network.ts';
import type { Platform } from '../../common/platform.ts';
import type { ServerTransaction } from '../../sip/transactions/server.ts';
import type { UserAgent } from '../../sip/user-agent.ts';
import type { LabOptions } from '../options.ts';
import type { Subscriber } from '../subscriber.ts';
import { type OperatorContext, PATHS } from './context.ts';
import { IdentityServer } from './identity-server.ts';
import { Tokens } from './tokens.ts';
import { serveWeb, type WebRequest, type WebResponse } from './web-server.ts';
import { answerXcap } from './xcap.ts';
import { DocumentWatcher } from './xcap-diff.ts';

/** The lab's web side: an identity server, and the servers of the configuration and group documents. */
export class Operator {
  readonly tokens: Tokens;
  readonly #context: OperatorContext;
  readonly #identity: IdentityServer;
  #listener: Listener | undefined;

  constructor(platform: Platform, options: OperatorContext['options']) {
    this.#context = { platform, options, origin: '' };
    this.tokens = new Tokens(this.#context);
    this.#identity = new IdentityServer(this.#context, this.tokens);
  }

  /** All that a radio needs besides a user name and a password. */
  get initialConfigurationUrl(): string {
    return this.#context.origin + PATHS.initialConfiguration;
  }

  /** It may listen again after `close`, and has forgotten nothing. */
  async listen(tls: TlsCredentials): Promise<void> {
    const { platform, options } = this.#context;
    const { listen, host } = options.operator;
    const local = this.#listener?.local ?? listen;
    this.#listener = await serveWeb(platform, local, tls, (request) => this.answer(request));
    const name = formatHost(host ?? options.address ?? listen.address);
    this.#context.origin = new URL(`https://${name}:${this.#listener.local.port}`).origin;
  }

  answer(request: WebRequest): WebResponse {
    return this.#identity.answer(request) ?? answerXcap(this.#context, this.tokens, request);
  }

  /** Takes a SUBSCRIBE to xcap-diff. */
  watch(agent: UserAgent, { documentWatchers }: Subscriber, transaction: ServerTransaction): void {
    if (!this.#context.options.operator.notify) return void transaction.respond(489);
    const watcher = new DocumentWatcher(this.#context, this.tokens, agent, transaction, () =>
      documentWatchers.delete(watcher),
    );
    documentWatchers.add(watcher);
    watcher.subscribed(transaction);
  }

  reconfigure(options: LabOptions): void {
    this.#context.options = { ...options, operator: options.operator ?? this.#context.options.operator };
  }

  close(): void {
    this.#listener?.close();
  }
}
