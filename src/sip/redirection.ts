import { unlessMalformed } from '../common/errors.ts';
import { parseAddress } from './messages/address.ts';
import type { SipResponse } from './messages/message.ts';
import type { Uri } from './messages/uri.ts';

/** Beside the first. A press waits for all of them. */
const MOST_TARGETS = 5;
/** These name a proxy and another service, and neither may be followed unasked. */
const NOT_FOLLOWED = [305, 380];

const bare = (uri: Uri): Uri => uri.withHeaders([]).withoutParam('method');

/** The places that 3xx responses give for one request, tried one after another (RFC 3261 8.1.3.4). */
export class Redirection {
  readonly #overTls: boolean;
  readonly #tried = new Set<string>();
  readonly #waiting: Uri[] = [];

  constructor(overTls: boolean) {
    this.#overTls = overTls;
  }

  /** Where to go after this failure of the request to `asked`, if anywhere. */
  next(asked: Uri, response: SipResponse): Uri | undefined {
    const { status } = response;
    this.#tried.add(String(bare(asked)));
    if (status >= 600 || this.#tried.size > MOST_TARGETS) return undefined;
    if (status < 400 && !NOT_FOLLOWED.includes(status))
      this.#waiting.unshift(...this.#contacts(asked, response));
    return this.#waiting.find((uri) => !this.#tried.has(String(uri)));
  }

  /** Best first. Headers in them are left out: a redirection says where to ask, not what. */
  #contacts(asked: Uri, { headers }: SipResponse): Uri[] {
    return (unlessMalformed(() => headers.list('Contact')) ?? [])
      .flatMap((text) => unlessMalformed(() => parseAddress(text)) ?? [])
      .filter(({ uri, params }) => params.get('expires') !== '0' && this.#allows(asked, uri))
      .sort((a, b) => Number(b.params.get('q') ?? 1) - Number(a.params.get('q') ?? 1))
      .slice(0, MOST_TARGETS)
      .map(({ uri }) => bare(uri));
  }

  /** What was asked for under sips stays there, and a sips address is not asked for in the clear. */
  #allows(asked: Uri, { scheme }: Uri): boolean {
    return scheme === 'sips' ? this.#overTls : asked.scheme !== 'sips' && ['sip', 'tel'].includes(scheme);
  }
}
