const MOST_COOKIES = 50;

interface Cookie {
  readonly pair: string;
  readonly path: string;
  readonly host: string;
}

const isUnder = (path: string, base: string): boolean =>
  path === base || path.startsWith(base.endsWith('/') ? base : `${base}/`);

/** The cookies of one login (RFC 6265 5). Each goes back only to the host that set it. */
export class CookieJar {
  readonly #cookies = new Map<string, Cookie>();

  /** @param wall the server's time, by which it ends a cookie */
  take(lines: readonly string[], { hostname: host, pathname }: URL, wall: number): void {
    for (const line of lines) {
      const [pair = '', ...attributes] = line.split(';').map((part) => part.trim());
      const attribute = (name: string): string | undefined =>
        attributes.findLast((each) => each.toLowerCase().startsWith(`${name}=`))?.slice(name.length + 1);
      const given = attribute('path');
      const path = given?.startsWith('/') ? given : pathname.slice(0, pathname.lastIndexOf('/')) || '/';
      const age = attribute('max-age');
      const ended = age === undefined ? Date.parse(attribute('expires') ?? '') < wall : Number(age) <= 0;
      const key = `${host} ${path} ${pair.split('=')[0]}`;
      this.#cookies.delete(key);
      if (!ended && this.#cookies.size < MOST_COOKIES) this.#cookies.set(key, { pair, path, host });
    }
  }

  headersFor({ hostname, pathname }: URL): Record<string, string> {
    const pairs = [...this.#cookies.values()]
      .filter(({ host, path }) => host === hostname && isUnder(pathname, path))
      .sort((a, b) => b.path.length - a.path.length)
      .map(({ pair }) => pair);
    return pairs.length > 0 ? { cookie: pairs.join('; ') } : {};
  }
}
