import type { InitialConfiguration } from '../documents/initial-configuration.ts';
import { OperatorError, requireAvailable } from '../error.ts';
import { type Http, type HttpRequest, type HttpResponse, redirectOf } from '../http/http.ts';
import type { OperatorSettings } from '../settings.ts';

const MOST_REDIRECTS = 3;

/** The signed-in user's access token. */
export interface Bearer {
  readonly user: string | undefined;
  readonly accessToken: string | undefined;
  /** Gives another in place of one that was refused, if one can be had now. */
  replace(refused: string | undefined): Promise<string | undefined>;
}

const originOf = (url: string | undefined): string[] =>
  url && URL.canParse(url) ? [new URL(url).origin] : [];

/** The servers that take the access token: configuration, groups and keys. No other origin is ever sent it. */
export class ResourceServers {
  readonly #http: Http;
  readonly #bearer: Bearer;
  readonly #origins: readonly string[];
  readonly #proxy: URL | undefined;

  /** @param initial absent until it has been fetched */
  constructor(http: Http, bearer: Bearer, settings: OperatorSettings, initial?: InitialConfiguration) {
    const proxy = settings.http_proxy ?? initial?.httpProxy;
    this.#http = http;
    this.#bearer = bearer;
    this.#origins = [
      settings.initial_configuration,
      initial?.cmsRoot,
      initial?.gmsRoot,
      initial?.kms,
    ].flatMap(originOf);
    this.#proxy = proxy && URL.canParse(proxy) ? new URL(proxy) : undefined;
  }

  /**
   * Follows redirects among these servers, and renews a refused token once. Rejects with `OperatorError`.
   * @param token `if-asked` first tries without it
   */
  async request(request: HttpRequest, token: 'always' | 'if-asked' = 'always'): Promise<HttpResponse> {
    const bearer = this.#bearer;
    if (token === 'if-asked') {
      const open = await this.#follow(request, undefined);
      if ((open.status !== 401 && open.status !== 403) || !bearer.accessToken) return open;
    }
    const { accessToken } = bearer;
    const response = await this.#follow(request, accessToken);
    const renewed = response.status === 401 && (await bearer.replace(accessToken));
    return renewed ? this.#follow(request, renewed) : response;
  }

  async #follow(request: HttpRequest, token: string | undefined): Promise<HttpResponse> {
    const identity = `"${this.#bearer.user?.replace(/[^!-~]|\\/gu, '')}"`;
    const own = token && { authorization: `Bearer ${token}`, 'x-3gpp-intended-identity': identity };
    const headers = { ...request.headers, ...own };
    let { url } = request;
    for (let count = 0; count <= MOST_REDIRECTS; count++) {
      if (!this.#origins.includes(url.origin))
        throw new OperatorError(
          'configuration',
          `${request.url.host} leads to ${url.protocol}//${url.host}, which is not one of the operator's configured servers. Give the final address.`,
        );
      // A proxy that the URL names already is a reverse proxy.
      const proxy = this.#proxy?.origin === url.origin ? undefined : this.#proxy;
      const response = await this.#http.request({ ...request, url, headers, proxy });
      requireAvailable(response, url);
      const next = redirectOf(response, url);
      if (!next) return response;
      url = next;
    }
    throw new OperatorError('invalid', `${url.host} redirects without end. Tell the operator.`);
  }
}
