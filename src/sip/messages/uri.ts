import { unescape as percentDecode } from 'node:querystring';
import { MalformedError, unlessMalformed } from '../../common/errors.ts';
import { type Endpoint, formatHost } from '../../common/network.ts';
import { formatParams, type Params } from './grammar.ts';
import type { Field } from './headers.ts';

interface UriParts {
  readonly scheme: string;
  /** User and any password, still escaped. */
  readonly userinfo?: string;
  /** Without brackets. In a URI that is not SIP, such as `tel:` or `cid:`, all that precedes the parameters. */
  readonly host: string;
  readonly port?: number;
  readonly params: Params;
  /** Embedded headers (RFC 3261 19.1.1), unescaped. */
  readonly headers: readonly Field[];
}

const URI = /^([a-z][a-z\d+.-]*):([^\s<>"\p{Cc}]+)$/iu;
const HOST_PORT = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::(\d{1,5}))?$/i;

/** Escapes all but RFC 3986's unreserved characters, which is right in every part of a URI. */
const percentEncode = (text: string): string =>
  // By way of UTF-8, since half a surrogate pair would throw.
  encodeURIComponent(Buffer.from(text).toString()).replace(
    /[!'()*]/g,
    (char) => `%${char.charCodeAt(0).toString(16).toUpperCase()}`,
  );

export function parseHostPort(text: string): { host: string; port?: number } {
  const match = HOST_PORT.exec(text);
  const port = match?.[3] === undefined ? undefined : Number(match[3]);
  if (!match || port === 0 || (port ?? 0) > 65_535) throw new MalformedError('bad host or port');
  return { host: match[1] ?? match[2] ?? '', port };
}

function cut(text: string, mark: string): [before: string, after: string | undefined] {
  const at = text.indexOf(mark);
  return at < 0 ? [text, undefined] : [text.slice(0, at), text.slice(at + 1)];
}

/** Without the case and the punctuation that make no difference (RFC 3966 4, RFC 8141 3.1). */
function comparableHost({ isSip, scheme, host }: Uri): string {
  if (scheme === 'tel') return host.replace(/[().-]/g, '').toLowerCase() || host;
  if (scheme === 'urn') return host.replace(/^(uuid:.*|[^:]*)/i, (name) => name.toLowerCase());
  return isSip ? host.toLowerCase() : host;
}

/** A SIP URI (RFC 3261 19.1), or one of another scheme carried the same way. Immutable. */
export class Uri implements UriParts {
  readonly scheme: string;
  readonly userinfo?: string;
  readonly host: string;
  readonly port?: number;
  readonly params: Params;
  readonly headers: readonly Field[];

  private constructor(parts: UriParts) {
    this.scheme = parts.scheme;
    this.userinfo = parts.userinfo;
    this.host = parts.host;
    this.port = parts.port;
    this.params = parts.params;
    this.headers = parts.headers;
  }

  static parse(text: string): Uri {
    const [, name, rest] = URI.exec(text) ?? [];
    if (!name || !rest) throw new MalformedError('not a URI');
    const scheme = name.toLowerCase();
    const sip = scheme === 'sip' || scheme === 'sips';
    // A user may hold ";" and "?", and nothing after the host may hold "@".
    const at = sip ? rest.indexOf('@') : -1;
    if (at === 0) throw new MalformedError('a URI has an empty user');
    const [address, query] = cut(rest.slice(at + 1), '?');
    const [place = '', ...params] = address.split(';');
    if (!place) throw new MalformedError('a URI names nothing');
    return new Uri({
      scheme,
      userinfo: at > 0 ? rest.slice(0, at) : undefined,
      ...(sip ? parseHostPort(place) : { host: place }),
      params: new Map(
        params.filter(Boolean).map((param) => {
          const [key, value] = cut(param, '=');
          return [percentDecode(key).toLowerCase(), value];
        }),
      ),
      headers: (query?.split('&') ?? []).filter(Boolean).map((header) => {
        const [key, value = ''] = cut(header, '=');
        return [percentDecode(key), percentDecode(value)];
      }),
    });
  }

  static at({ address, port }: Endpoint, user?: string): Uri {
    const userinfo = user?.replace(/[^\w+.~-]+/g, percentEncode);
    return new Uri({ scheme: 'sip', userinfo, host: address, port, params: new Map(), headers: [] });
  }

  get isSip(): boolean {
    return this.scheme === 'sip' || this.scheme === 'sips';
  }

  get user(): string | undefined {
    return this.userinfo === undefined ? undefined : percentDecode(cut(this.userinfo, ':')[0]);
  }

  /** Whom the URI names, as a key that is equal for equivalent spellings (RFC 3261 19.1.4). */
  get identity(): string {
    const userinfo = this.user?.replace(/[^\w\-.!~*'()&=+$,;?/]+/g, percentEncode);
    // A number is not whole without its context or extension (RFC 3966 4).
    const kept =
      this.scheme === 'tel' ? ['ext', 'phone-context'].filter((name) => this.params.has(name)) : [];
    const params = new Map(kept.map((name) => [name, this.params.get(name)?.toLowerCase()]));
    return String(new Uri({ ...this, userinfo, host: comparableHost(this), params, headers: [] }));
  }

  param(name: string): string | undefined {
    const value = this.params.get(name);
    return value === undefined ? undefined : percentDecode(value);
  }

  withParam(name: string, value?: string): Uri {
    return new Uri({ ...this, params: new Map(this.params).set(name, value && percentEncode(value)) });
  }

  withoutParam(name: string): Uri {
    return new Uri({ ...this, params: new Map([...this.params].filter(([key]) => key !== name)) });
  }

  /** The same place under `sips`, which implies TLS (RFC 5630 3.1.3). */
  get secured(): Uri {
    return new Uri({ ...this.withoutParam('transport'), scheme: 'sips' });
  }

  withHeaders(headers: readonly Field[]): Uri {
    return new Uri({ ...this, headers });
  }

  toString(): string {
    const user = this.userinfo === undefined ? '' : `${this.userinfo}@`;
    const host = this.isSip ? formatHost(this.host) : this.host;
    const port = this.port === undefined ? '' : `:${this.port}`;
    const params = [...this.params].map(
      ([name, value]) => [name.replace(/[^\w+.~-]+/g, percentEncode), value] as const,
    );
    const headers = this.headers.map(([name, value]) => `${percentEncode(name)}=${percentEncode(value)}`);
    const query = headers.length > 0 ? `?${headers.join('&')}` : '';
    return `${this.scheme}:${user}${host}${port}${formatParams(new Map(params))}${query}`;
  }
}

/** The identity of a URI from outside; text that is no URI stands for itself. */
export const identityOf = (text: string): string => unlessMalformed(() => Uri.parse(text).identity) ?? text;

export const sameIdentity = (a: string | undefined, b: string | undefined): boolean =>
  a !== undefined && b !== undefined && identityOf(a) === identityOf(b);
