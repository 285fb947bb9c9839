import { unlessMalformed } from '../common/errors.ts';
import { formatHost } from '../common/network.ts';
import { Dialog, type RequestSeries } from './dialogs/dialog.ts';
import { Lease, type LeaseListener } from './lease.ts';
import { type Address, addresses, parseAddress } from './messages/address.ts';
import { parseSeconds } from './messages/grammar.ts';
import type { Field } from './messages/headers.ts';
import { type Content, mergeContent, type SipResponse } from './messages/message.ts';
import { Uri } from './messages/uri.ts';
import type { UserAgent } from './user-agent.ts';

export function registrarOf({ options: { identity, domain } }: UserAgent): Uri {
  const { scheme, host, port } = identity.uri;
  return Uri.parse(`${scheme}:${domain ?? `${formatHost(host)}${port === undefined ? '' : `:${port}`}`}`);
}

function towardRegistrar(agent: UserAgent, series?: RequestSeries): Dialog {
  const from = agent.options.identity;
  // The Service-Route of an earlier registration may name a server that has forgotten us.
  return Dialog.toward(agent, { uri: registrarOf(agent), to: from.uri, from, series }, []);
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

/** What one registration leaves for the next, which may be made from another address. */
export interface RegistrationHistory extends RequestSeries {
  /** Our earlier Contacts, which a registrar may still hold. */
  contacts?: readonly Uri[];
}

const MOST_EARLIER_CONTACTS = 8;

const instanceOf = (tags: readonly string[] = []): string | undefined =>
  tags.map((tag) => /^\+sip\.instance=(.*)/.exec(tag)?.[1]).find(Boolean);

const sameInstance = (a: string, b: string): boolean =>
  a.replace(/["<>]/g, '').toLowerCase() === b.replace(/["<>]/g, '').toLowerCase();

/** An identity that P-Associated-URI leaves out is barred, and the first is the default (TS 24.229 5.1.1.2.1). */
function substituteIn({ headers }: SipResponse, { options }: UserAgent): UserAgent['substitute'] {
  const barred = options.access?.knownAs ?? options.identity.uri;
  const listed = (unlessMalformed(() => headers.list('P-Associated-URI')) ?? [])
    .flatMap((text) => unlessMalformed(() => parseAddress(text).uri.withHeaders([])) ?? [])
    .filter(({ isSip, scheme }) => isSip || scheme === 'tel');
  // One with "!" is a pattern that stands for many (TS 23.003 13.4A), and ours may be among them.
  const usable =
    listed.length === 0 || listed.some((uri) => /!.*!/.test(String(uri))) ? [options.identity.uri] : listed;
  const uri = usable.find(({ isSip }) => isSip) ?? usable[0];
  return uri && !usable.some(({ identity }) => identity === barred.identity) ? { barred, uri } : undefined;
}

/** RFC 3261 10.2 */
export class Registration extends Lease {
  readonly #dialog: Dialog;
  readonly #content: () => Content;
  readonly #history: RegistrationHistory;
  /** The registrar's longest wait for a keep-alive (RFC 5626 4.4). */
  flowSeconds: number | undefined;
  #asksOutbound = true;
  #accessCorrected = false;
  /** Earlier bindings of ours that the registrar has listed. The next request removes them. */
  #stale: readonly Uri[] = [];

  constructor(
    agent: UserAgent,
    seconds: number,
    content: () => Content,
    listener: LeaseListener,
    history: RegistrationHistory = {},
  ) {
    super(agent.clock, seconds, listener);
    this.#dialog = towardRegistrar(agent, history);
    this.#content = content;
    this.#history = history;
  }

  get contact(): Uri {
    return this.#dialog.contact;
  }

  /** The registrar has said on its own that it keeps the binding only this much longer. */
  shorten(seconds: number): void {
    if (this.held) this.holdFor(seconds);
  }

  protected request(seconds: number, done: (response: SipResponse) => void): void {
    const own = this.#asksOutbound ? withOutbound(this.#content()) : this.#content();
    const removals = this.#stale.map((uri): Field => ['Contact', `<${uri}>;expires=0`]);
    const content = mergeContent(own, { headers: [...removals, ['Expires', String(seconds)]] });
    this.#stale = [];
    // Now, since the request may arrive though its answer does not.
    this.#remember(this.#dialog.contact);
    this.#dialog.send('REGISTER', content, (response) => {
      if (response.status < 200) return;
      this.#accessCorrected = !response.ok && this.#dialog.agent.options.access?.refused(response) === true;
      // A security agreement moves us to another port.
      if (response.ok) this.#remember(this.#dialog.contact);
      done(response);
    });
  }

  /** 439: the first hop cannot keep a flow. */
  protected override recover({ status }: SipResponse): 'corrected' | undefined {
    if (this.#accessCorrected) return 'corrected';
    if (status !== 439 || !this.#asksOutbound) return undefined;
    this.#asksOutbound = false;
    return 'corrected';
  }

  protected accepted(response: SipResponse): number | undefined {
    const { agent } = this.#dialog;
    const { headers } = response;
    agent.serviceRoute = unlessMalformed(() => addresses(headers, 'Service-Route')) ?? [];
    agent.substitute = substituteIn(response, agent);
    agent.outbound = /\boutbound\b/i.test(headers.get('Require') ?? '');
    this.flowSeconds = headers.seconds('Flow-Timer');
    const seconds = this.#secondsGranted(response);
    agent.options.access?.registered(seconds);
    return seconds;
  }

  #secondsGranted({ headers }: SipResponse): number | undefined {
    const { contact } = this.#dialog;
    // The 200 lists every device of the user (10.2.4).
    const listed = unlessMalformed(() => addresses(headers, 'Contact')) ?? [];
    const earlier = (this.#history.contacts ?? []).filter((uri) => uri.identity !== contact.identity);
    this.#stale = earlier.filter(({ identity }) => listed.some(({ uri }) => uri.identity === identity));
    this.#history.contacts = [contact];
    if (this.#stale.length > 0) this.renew();
    const possible = this.#possiblyOurs(listed);
    if (listed.length > 0 && possible.length === 0) return 0;
    // The header speaks for a Contact that states no time. Refreshing too early does no harm.
    const lifetimes = possible.flatMap(
      ({ params }) => parseSeconds(params.get('expires')) ?? headers.seconds('Expires') ?? [],
    );
    const running = possible.length > 1 ? lifetimes.filter((seconds) => seconds > 0) : lifetimes;
    return running.length > 0 ? Math.min(...running) : (lifetimes[0] ?? headers.seconds('Expires'));
  }

  /** A core may rewrite our Contact. The instance then tells (RFC 5626 4.1), and failing that any may be ours. */
  #possiblyOurs(listed: readonly Address[]): readonly Address[] {
    const own = instanceOf(this.#content().tags);
    const byUri = listed.filter(({ uri }) => uri.identity === this.#dialog.contact.identity);
    const named = listed.filter(({ params }) => params.get('+sip.instance'));
    const byInstance = named.filter(
      ({ params }) => own && sameInstance(params.get('+sip.instance') ?? '', own),
    );
    return (
      [byUri, byInstance].find(({ length }) => length > 0) ?? listed.filter((each) => !named.includes(each))
    );
  }

  #remember(contact: Uri): void {
    const others = (this.#history.contacts ?? []).filter(({ identity }) => identity !== contact.identity);
    this.#history.contacts = [...others, contact].slice(-MOST_EARLIER_CONTACTS);
  }
}
