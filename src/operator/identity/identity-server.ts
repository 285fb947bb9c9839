import { createHash } from 'node:crypto';
import * as oauth from 'oauth4webapi';
import type { Platform } from '../../common/platform.ts';
import { randomToken } from '../../common/random.ts';
import type { InitialConfiguration } from '../documents/initial-configuration.ts';
import { OperatorError, requireAvailable } from '../error.ts';
import type { Http, HttpRequest } from '../http/http.ts';
import type { Login, OperatorSettings } from '../settings.ts';
import { Response } from './fetch-classes.ts';
import { ALGORITHMS, isSignedBy, unverifiedClaims } from './id-token.ts';
import { type JsonObject, jsonObjectIn, textOf } from './json.ts';
import { fillLoginForms } from './login-forms.ts';
import { explainOAuth } from './oauth-errors.ts';

/** TS 33.180 annex B */
const SCOPES = ['', '_config_management', '_group_management', '_key_management'].map(
  (service) => `3gpp:mc:ptt${service}_service`,
);
const MOST_BYTES = 128 << 10;
/** For a server that does not say. One that then refuses the token has it renewed sooner. */
const USUAL_LIFETIME_SECONDS = 3600;
const LONGEST_LIFETIME_SECONDS = 366 * 86_400;
/** It goes into a header as it is. */
const ACCESS_TOKEN = /^[\x21-\x7e]{1,32768}$/;
const MCPTT_ID = /^(sips?|tel):[^\s<>"\p{Cc}]{1,1000}$/iu;

/** One attempt to sign in. Only `url` may leave the radio. */
export interface LoginRequest {
  readonly url: URL;
  readonly state: string;
  readonly nonce: string;
  readonly verifier: string;
}

export interface Tokens {
  readonly accessToken: string;
  readonly refreshToken?: string;
  readonly lifetimeMs: number;
}

export interface Grant extends Tokens {
  /** The MCPTT ID. */
  readonly user: string;
  /** The origin of the token endpoint. */
  readonly issuedBy: string;
  readonly revocationEndpoint?: string;
}

interface JsonAnswer {
  readonly status: number;
  readonly json: JsonObject;
  /** The server's time of day. */
  readonly wall: number;
}

/**
 * Mends what servers get wrong about their tokens, for which the library would refuse the whole answer. A refused
 * answer costs the refresh token that it replaces.
 */
function mended({ status, json, wall }: JsonAnswer): JsonAnswer {
  const { token_type = 'Bearer', refresh_token, expires_in, access_token } = json;
  const now = wall / 1000;
  // The access token is opaque, but a guess from it is better than none. Some servers give the end for the lifetime.
  const given = [expires_in, unverifiedClaims(textOf(access_token) ?? '').exp]
    .map(Number)
    .map((seconds) => (seconds > now / 2 ? seconds - now : seconds))
    .find((seconds) => seconds > 0 && Number.isFinite(seconds));
  const changes = {
    token_type,
    refresh_token: refresh_token || undefined,
    expires_in: given,
    scope: undefined,
  };
  return { status, wall, json: { ...json, ...changes } };
}

const responseOf = ({ status, json }: JsonAnswer) =>
  new Response(status, { ...json }) as unknown as globalThis.Response;

function tokensOf({ access_token, refresh_token, expires_in }: oauth.TokenEndpointResponse): Tokens {
  if (!ACCESS_TOKEN.test(access_token))
    throw new OperatorError('invalid', 'The access token is too long, or is not ASCII. Tell the operator.');
  const seconds = Math.min(expires_in || USUAL_LIFETIME_SECONDS, LONGEST_LIFETIME_SECONDS);
  return { accessToken: access_token, refreshToken: refresh_token, lifetimeMs: 1000 * seconds };
}

/** The steps of TS 24.482: OpenID Connect's code flow with PKCE. Each rejects with `OperatorError`. */
export class IdentityServer {
  readonly #http: Http;
  readonly #platform: Pick<Platform, 'clock' | 'random'>;
  readonly #settings: OperatorSettings;
  readonly #authorisation: URL;
  readonly #token: URL;
  readonly #client: oauth.Client;
  readonly #authenticate: oauth.ClientAuth;

  constructor(
    http: Http,
    platform: Pick<Platform, 'clock' | 'random'>,
    settings: OperatorSettings,
    { authorisationEndpoint, tokenEndpoint, oauthClientId }: InitialConfiguration,
  ) {
    const { client_id = oauthClientId, client_secret } = settings;
    if (!authorisationEndpoint?.startsWith('https:') || !tokenEndpoint?.startsWith('https:'))
      throw new OperatorError(
        'configuration',
        'The initial configuration lacks an https:// idms-auth-endpoint or idms-token-endpoint. Ask the operator for one that has both.',
      );
    if (!client_id)
      throw new OperatorError(
        'configuration',
        'The initial configuration names no OAuth client. Ask the operator for one, and give it as operator.client_id.',
      );
    this.#http = http;
    this.#platform = platform;
    this.#settings = settings;
    this.#authorisation = new URL(authorisationEndpoint);
    this.#token = new URL(tokenEndpoint);
    this.#client = { client_id };
    this.#authenticate = client_secret ? oauth.ClientSecretBasic(client_secret) : oauth.None();
  }

  /** @param elsewhere for a person's browser, which may still be signed in as the last user */
  begin(elsewhere = false): LoginRequest {
    const secret = (): string => Array.from({ length: 4 }, () => randomToken(this.#platform.random)).join('');
    const [state, nonce, verifier] = [secret().slice(0, 32), secret().slice(0, 32), secret()];
    const url = new URL(this.#authorisation);
    const query = {
      response_type: 'code',
      client_id: this.#client.client_id,
      redirect_uri: this.#settings.redirect_uri,
      scope: [...new Set(['openid', ...(this.#settings.scopes ?? SCOPES)])].join(' '),
      state,
      nonce,
      acr_values: '3gpp:acr:password',
      code_challenge: createHash('sha256').update(verifier).digest('base64url'),
      code_challenge_method: 'S256',
      ...(elsewhere && { prompt: 'login' }),
    };
    for (const [name, value] of Object.entries(query)) url.searchParams.set(name, value);
    return { url, state, nonce, verifier };
  }

  /**
   * Does what a person would do in a browser, and gives the URL at which that ends. It sends the password once.
   * @param sending is awaited just before the password leaves
   */
  logIn(request: LoginRequest, login: Login, sending: () => Promise<void> = async () => {}): Promise<URL> {
    const site = { start: request.url, end: new URL(this.#settings.redirect_uri), origins: this.#origins };
    return fillLoginForms(this.#http, this.#platform.clock, site, login, sending);
  }

  /** Redeems the code in the URL at which the login ended, and checks the ID token. */
  finish({ state, nonce, verifier }: LoginRequest, ended: URL): Promise<Grant> {
    return this.#explained(async () => {
      const named = ended.searchParams.get('iss') ?? undefined;
      const code = oauth.validateAuthResponse(this.#server(named), this.#client, ended, state);
      const answer = await this.#post((options) =>
        oauth.authorizationCodeGrantRequest(
          this.#server(named),
          this.#client,
          this.#authenticate,
          code,
          this.#settings.redirect_uri,
          verifier,
          options,
        ),
      );
      const idToken = textOf(answer.json.id_token) ?? '';
      const claimed = unverifiedClaims(idToken);
      // The initial configuration names no issuer. Without metadata, TLS alone vouches for it (OIDC Core 3.1.3.7).
      const metadata = idToken ? await this.#discover(textOf(claimed.iss)) : {};
      const result = await oauth.processAuthorizationCodeResponse(
        this.#server(named ?? textOf(metadata.issuer) ?? textOf(claimed.iss)),
        // A radio's own clock may be hours out.
        { ...this.#client, [oauth.clockSkew]: Math.round((answer.wall - Date.now()) / 1000) },
        responseOf(mended(answer)),
        // TS 33.180 has no nonce, so a server may leave it out.
        { requireIdToken: true, expectedNonce: 'nonce' in claimed ? nonce : undefined },
      );
      await this.#checkSignature(idToken, this.#ownUrl(metadata.jwks_uri));
      const user = textOf(oauth.getValidatedIdTokenClaims(result)?.mcptt_id)?.trim();
      if (!user || !MCPTT_ID.test(user))
        throw new OperatorError(
          'configuration',
          'The ID token has no mcptt_id that is an address. Check operator.scopes, and that the user has MCPTT service.',
        );
      return {
        ...tokensOf(result),
        user,
        issuedBy: this.#token.origin,
        revocationEndpoint: this.#ownUrl(metadata.revocation_endpoint)?.href,
      };
    });
  }

  /** The user stays the same, so a new ID token is not read: a flaw in it must not cost the rotated refresh token. */
  refresh(refreshToken: string): Promise<Tokens> {
    return this.#explained(async () => {
      const server = this.#server();
      const answer = await this.#post((options) =>
        oauth.refreshTokenGrantRequest(server, this.#client, this.#authenticate, refreshToken, options),
      );
      const response = responseOf(mended({ ...answer, json: { ...answer.json, id_token: undefined } }));
      const tokens = tokensOf(await oauth.processRefreshTokenResponse(server, this.#client, response));
      return { ...tokens, refreshToken: tokens.refreshToken ?? refreshToken };
    });
  }

  /** RFC 7009. Does nothing where the server has no such endpoint. */
  async revoke({ refreshToken, accessToken, revocationEndpoint }: Grant): Promise<void> {
    const server = { ...this.#server(), revocation_endpoint: this.#ownUrl(revocationEndpoint)?.href };
    if (!server.revocation_endpoint) return;
    await this.#post((options) =>
      oauth.revocationRequest(server, this.#client, this.#authenticate, refreshToken ?? accessToken, options),
    );
  }

  get #origins(): string[] {
    return [this.#authorisation.origin, this.#token.origin];
  }

  #ownUrl(given: unknown): URL | undefined {
    const url = URL.canParse(String(given)) ? new URL(String(given)) : undefined;
    return url && this.#origins.includes(url.origin) ? url : undefined;
  }

  #server(issuer = this.#token.origin): oauth.AuthorizationServer {
    return { issuer, token_endpoint: this.#token.href, id_token_signing_alg_values_supported: ALGORITHMS };
  }

  /** Empty if the server publishes none for this token endpoint. */
  async #discover(issuer: string | undefined): Promise<JsonObject> {
    const bases = [this.#ownUrl(issuer)?.href ?? [], this.#token.origin].flat();
    for (const base of new Set(bases.map((each) => each.replace(/\/$/, '')))) {
      const { status, json } = await this.#ask({ url: new URL(`${base}/.well-known/openid-configuration`) });
      if (status === 200 && this.#ownUrl(json.token_endpoint)?.href === this.#token.href) return json;
    }
    return {};
  }

  async #checkSignature(idToken: string, keysAt: URL | undefined): Promise<void> {
    const { keys } = keysAt ? (await this.#ask({ url: keysAt })).json : { keys: undefined };
    if (Array.isArray(keys) && keys.length > 0 && !isSignedBy(idToken, keys))
      throw new OperatorError(
        'invalid',
        `The ID token is not signed by a key that ${this.#token.host} publishes. Tell the operator.`,
      );
  }

  /** Lets the library write a request, and sends it. */
  async #post(write: (options: oauth.TokenEndpointRequestOptions) => Promise<unknown>): Promise<JsonAnswer> {
    let answer: JsonAnswer = { status: 0, json: {}, wall: 0 };
    await write({
      [oauth.customFetch]: async (url, { headers, body }) => {
        answer = await this.#ask({ url: new URL(url), method: 'POST', headers, body: String(body) });
        return responseOf(answer);
      },
    });
    return answer;
  }

  async #ask(request: Omit<HttpRequest, 'mostBytes'>): Promise<JsonAnswer> {
    const response = await this.#http.request({
      ...request,
      headers: { accept: 'application/json', ...request.headers },
      mostBytes: MOST_BYTES,
    });
    requireAvailable(response, request.url);
    const wall = Date.parse(response.headers.date ?? '') || this.#platform.clock.wall();
    // Some servers write null for what they leave out.
    const given = Object.entries(jsonObjectIn(response.body)).filter(([, value]) => value !== null);
    return { status: response.status, json: Object.fromEntries(given), wall };
  }

  #explained<Result>(step: () => Promise<Result>): Promise<Result> {
    return step().catch((error: unknown) => {
      throw explainOAuth(error, this.#token.host);
    });
  }
}
