import { createHash } from 'node:crypto';
import { userNamed } from './accounts.ts';
import { type OperatorContext, PATHS } from './context.ts';
import { loginPage } from './login-page.ts';
import { Tickets } from './tickets.ts';
import { ACR, type Grant, SCOPES, type Tokens } from './tokens.ts';
import { plain, type WebRequest, type WebResponse } from './web-server.ts';

const LOGIN_SECONDS = 600;
const CODE_SECONDS = 60;
const LOCK_MS = 900_000;
const MOST_FAILURES = 5;
const MOST_WATCHED_ACCOUNTS = 10_000;
const KNOWN_SCOPES: readonly string[] = ['openid', ...Object.values(SCOPES).flat()];

interface AuthenticationRequest {
  readonly client: string;
  readonly redirectUri: string;
  readonly scopes: readonly string[];
  readonly challenge: string;
  readonly state?: string;
  readonly nonce?: string;
}

const json = (status: number, value: object): WebResponse => ({
  status,
  headers: { 'Content-Type': 'application/json', 'Cache-Control': 'no-store' },
  body: JSON.stringify(value),
});

const sha256 = (text: string): string => createHash('sha256').update(text).digest('base64url');

/** TS 24.482: OpenID Connect's authorisation code flow with PKCE, for public clients. */
export class IdentityServer {
  readonly #context: OperatorContext;
  readonly #tokens: Tokens;
  readonly #requests: Tickets<AuthenticationRequest>;
  readonly #codes: Tickets<{ request: AuthenticationRequest; grant: Grant }>;
  /** Wrong passwords in a row, by user. */
  readonly #failures = new Map<string, { count: number; until: number }>();

  constructor(context: OperatorContext, tokens: Tokens) {
    this.#context = context;
    this.#tokens = tokens;
    this.#requests = new Tickets(context.platform, '');
    this.#codes = new Tickets(context.platform, 'lab-code-');
  }

  /** Undefined if the request is not for this server. */
  answer({ method, path, query, body }: WebRequest): WebResponse | undefined {
    const form = new URLSearchParams(body);
    switch (`${method} ${path}`) {
      case `GET ${PATHS.discovery}`:
        return json(200, this.#metadata);
      case `GET ${PATHS.keys}`:
        return json(200, { keys: [this.#tokens.publicKey] });
      case `GET ${PATHS.authorise}`:
        return this.#authorise(query);
      case `POST ${PATHS.login}`:
        return this.#login(form);
      case `POST ${PATHS.token}`:
        return this.#token(form);
      case `POST ${PATHS.revoke}`:
        this.#tokens.revoke(form.get('token'));
        return { status: 200 };
      default:
        return undefined;
    }
  }

  get #metadata(): object {
    const { origin } = this.#context;
    return {
      issuer: origin,
      authorization_endpoint: origin + PATHS.authorise,
      token_endpoint: origin + PATHS.token,
      revocation_endpoint: origin + PATHS.revoke,
      jwks_uri: origin + PATHS.keys,
      scopes_supported: KNOWN_SCOPES,
      response_types_supported: ['code'],
      grant_types_supported: ['authorization_code', 'refresh_token'],
      subject_types_supported: ['public'],
      acr_values_supported: [ACR],
      id_token_signing_alg_values_supported: ['ES256'],
      token_endpoint_auth_methods_supported: ['none'],
      code_challenge_methods_supported: ['S256'],
    };
  }

  #authorise(query: URLSearchParams): WebResponse {
    const { clientId, redirectUri } = this.#context.options.operator;
    // RFC 6749 4.1.2.1: these two are never reported by a redirect.
    if (query.get('client_id') !== clientId)
      return plain(400, 'invalid_client: the client_id is not registered.');
    if (query.get('redirect_uri') !== redirectUri)
      return plain(400, 'invalid_request: the redirect_uri is not registered.');
    const request = {
      client: clientId,
      redirectUri,
      scopes: KNOWN_SCOPES.filter((scope) => query.get('scope')?.split(' ').includes(scope)),
      challenge: query.get('code_challenge') ?? '',
      state: query.get('state') ?? undefined,
      nonce: query.get('nonce') ?? undefined,
    };
    if (query.get('response_type') !== 'code')
      return redirect(request, { error: 'unsupported_response_type' });
    if (!request.scopes.includes('openid')) return redirect(request, { error: 'invalid_scope' });
    if (query.get('code_challenge_method') !== 'S256' || !/^[\w-]{43}$/.test(request.challenge))
      return redirect(request, { error: 'invalid_request', error_description: 'PKCE with S256 is required' });
    return this.#form(request);
  }

  #form(request: AuthenticationRequest, problem?: string): WebResponse {
    return loginPage(PATHS.login, this.#requests.issue(request, LOGIN_SECONDS), problem);
  }

  #login(form: URLSearchParams): WebResponse {
    const { options, platform } = this.#context;
    const request = this.#requests.take(form.get('request'));
    if (!request) return plain(400, 'This form has expired. Start to sign in again.');
    const wrong = () => this.#form(request, 'The user name or the password is wrong.');
    const user = userNamed(options, options.operator.domain, form.get('username')?.trim() ?? '');
    if (!user) return wrong();
    const now = platform.clock.now();
    const failures = this.#failures.get(user.uri);
    const count = failures && failures.until > now ? failures.count : 0;
    if (count >= MOST_FAILURES)
      return this.#form(request, 'This account is locked after too many wrong passwords.');
    const password = user.signInPassword ?? user.password;
    if (password !== undefined && sha256(form.get('password') ?? '') !== sha256(password)) {
      if (this.#failures.size >= MOST_WATCHED_ACCOUNTS) this.#failures.clear();
      this.#failures.set(user.uri, { count: count + 1, until: now + LOCK_MS });
      platform.log.warn({ user: user.uri, failures: count + 1 }, 'wrong password');
      return wrong();
    }
    this.#failures.delete(user.uri);
    platform.log.info({ user: user.uri }, 'signed in');
    const grant = { user: user.uri, client: request.client, scopes: request.scopes };
    return redirect(request, { code: this.#codes.issue({ request, grant }, CODE_SECONDS) });
  }

  #token(form: URLSearchParams): WebResponse {
    const { clientId } = this.#context.options.operator;
    const type = form.get('grant_type');
    if (form.get('client_id') !== clientId) return json(401, { error: 'invalid_client' });
    if (type !== 'authorization_code' && type !== 'refresh_token')
      return json(400, { error: 'unsupported_grant_type' });
    const tokens =
      type === 'refresh_token'
        ? this.#tokens.refresh(form.get('refresh_token'), clientId)
        : this.#redeem(form);
    return tokens ? json(200, tokens) : json(400, { error: 'invalid_grant' });
  }

  #redeem(form: URLSearchParams): object | undefined {
    const code = this.#codes.take(form.get('code'));
    if (!code || form.get('redirect_uri') !== code.request.redirectUri) return undefined;
    const proven = sha256(form.get('code_verifier') ?? '') === code.request.challenge;
    return proven ? this.#tokens.issue(code.grant, code.request.nonce) : undefined;
  }
}

function redirect(
  { redirectUri, state }: AuthenticationRequest,
  parameters: Record<string, string>,
): WebResponse {
  const url = new URL(redirectUri);
  for (const [name, value] of Object.entries({ ...parameters, state }))
    if (value !== undefined) url.searchParams.set(name, value);
  return { status: 302, headers: { Location: url.href } };
}
