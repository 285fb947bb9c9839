import { unlessMalformed } from '../common/errors.ts';
import { formatHost } from '../common/network.ts';
import { Dialog } from './dialogs/dialog.ts';
import { Lease, type LeaseListener } from './lease.ts';
import { addresses } from './messages/address.ts';
import { parseSeconds } from './messages/grammar.ts';
import { type Content, mergeContent, type SipResponse } from './messages/message.ts';
import { Uri } from './messages/uri.ts';
import type { UserAgent } from './user-agent.ts';

function towardRegistrar(agent: UserAgent): Dialog {
  const { uri } = agent.options.identity;
  const domain = `${uri.scheme}:${formatHost(uri.host)}${uri.port === undefined ? '' : `:${uri.port}`}`;
  // The Service-Route of an earlier registration may name a server that has forgotten us.
  return Dialog.toward(agent, { uri: Uri.parse(domain), to: uri }, []);
}

/** A REGISTER that changes nothing (RFC 3261 10.2.3), and so tries only the way and the password. */
export function queryBindings(agent: UserAgent, done: (response: SipResponse) => void): void {
  towardRegistrar(agent).send(
    'REGISTER',
    { withoutContact: true },
    (response) => response.status >= 200 && done(response),
  );
}

/** A new binding of the same instance then replaces the old, and calls come back by our flow (RFC 5626 4.2). */
const withOutbound = (content: Content): Content =>
  content.tags?.some((tag) => tag.startsWith('+sip.instance='))
    ? mergeContent(
        { ...content, tags: [...content.tags, 'reg-id=1'] },
        { headers: [['Supported', 'outbound, path']] },
      )
    : content;

/** RFC 3261 10.2 */
export class Registration extends Lease {
  readonly #dialog: Dialog;
  readonly #content: () => Content;
  /** The registrar's longest wait for a keep-alive (RFC 5626 4.4). */
  flowSeconds: number | undefined;
  #asksOutbound = true;

  constructor(agent: UserAgent, seconds: number, content: () => Content, listener: LeaseListener) {
    super(agent.clock, seconds, listener);
    this.#dialog = towardRegistrar(agent);
    this.#content = content;
  }

  protected request(seconds: number, done: (response: SipResponse) => void): void {
    const own = this.#asksOutbound ? withOutbound(this.#content()) : this.#content();
    const content = mergeContent(own, { headers: [['Expires', String(seconds)]] });
    this.#dialog.send('REGISTER', content, (response) => response.status >= 200 && done(response));
  }

  /** 439: the first hop cannot keep a flow. */
  protected override mend({ status }: SipResponse): boolean {
    const mended = status === 439 && this.#asksOutbound;
    if (mended) this.#asksOutbound = false;
    return mended;
  }

  protected accepted({ headers }: SipResponse): number | undefined {
    const { agent, contact } = this.#dialog;
    agent.serviceRoute = unlessMalformed(() => addresses(headers, 'Service-Route')) ?? [];
    agent.outbound = /\boutbound\b/i.test(headers.get('Require') ?? '');
    this.flowSeconds = headers.seconds('Flow-Timer');
    // The 200 lists every device of the user (10.2.4).
    const bindings = unlessMalformed(() => addresses(headers, 'Contact')) ?? [];
    const ours = bindings.find(({ uri }) => uri.identity === contact.identity);
    // If the core has rewritten our Contact, any of them may be ours.
    const lifetimes = (ours ? [ours] : bindings).flatMap(
      ({ params }) => parseSeconds(params.get('expires')) ?? [],
    );
    const stated = ours || bindings.length === 1 ? undefined : headers.seconds('Expires');
    return stated ?? (lifetimes.length > 0 ? Math.min(...lifetimes) : headers.seconds('Expires'));
  }
}
