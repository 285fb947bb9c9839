import { createHash, generateKeyPairSync, sign } from 'node:crypto';
import type { UserPolicy } from '../options.ts';
import { mcpttIdOf, userAt } from './accounts.ts';
import type { OperatorContext } from './context.ts';
import { Tickets } from './tickets.ts';

const ACCESS_PREFIX = 'lab-access-';
export const ACR = '3gpp:acr:password';

/** TS 33.180 B.4.2.2. The second name of each is that of Release 13. */
export const SCOPES = {
  service: ['3gpp:mc:ptt_service', '3gpp:mcptt:ptt_server'],
  configuration: ['3gpp:mc:ptt_config_management_service', '3gpp:mcptt:config_management_server'],
  groups: ['3gpp:mc:ptt_group_management_service', '3gpp:mcptt:group_management_server'],
  keys: ['3gpp:mc:ptt_key_management_service', '3gpp:mcptt:key_management_server'],
} as const;

export type Purpose = keyof typeof SCOPES;

/** One sign-in. Every token that comes of it falls with it. */
export interface Grant {
  readonly user: string;
  readonly client: string;
  readonly scopes: readonly string[];
  /** Only the latest may be used. */
  refreshToken?: string;
  revoked?: boolean;
}

export interface Bearer {
  readonly user: UserPolicy;
  /** When the token expires, on the monotonic clock. */
  readonly until: number;
  may(purpose: Purpose): boolean;
}

/** It has the form of our access tokens, though it may be from an earlier run. */
export const isLabToken = (token: string | undefined): boolean => token?.startsWith(ACCESS_PREFIX) ?? false;

const base64url = (value: object): string => Buffer.from(JSON.stringify(value)).toString('base64url');

/** Issues and judges tokens. They are kept in memory, so a restart signs everyone out. */
export class Tokens {
  readonly #context: OperatorContext;
  readonly #access: Tickets<Grant>;
  readonly #refresh: Tickets<Grant>;
  readonly #keys = generateKeyPairSync('ec', { namedCurve: 'P-256' });

  constructor(context: OperatorContext) {
    this.#context = context;
    this.#access = new Tickets(context.platform, ACCESS_PREFIX);
    this.#refresh = new Tickets(context.platform, 'lab-refresh-');
  }

  get publicKey() {
    const jwk = this.#keys.publicKey.export({ format: 'jwk' });
    const kid = createHash('sha256').update(`${jwk.x}`).digest('hex').slice(0, 16);
    return { ...jwk, kid, use: 'sig', alg: 'ES256' };
  }

  /** The token response of RFC 6749 5.1, or undefined if the grant no longer stands. */
  issue(grant: Grant, nonce?: string): object | undefined {
    const user = this.#userOf(grant);
    if (!user) return undefined;
    const { tokenSeconds, refreshSeconds } = this.#context.options.operator;
    grant.refreshToken = refreshSeconds > 0 ? this.#refresh.issue(grant, refreshSeconds) : undefined;
    return {
      token_type: 'Bearer',
      access_token: this.#access.issue(grant, tokenSeconds),
      expires_in: tokenSeconds,
      refresh_token: grant.refreshToken,
      id_token: this.#idToken(grant, user, nonce),
      scope: grant.scopes.join(' '),
    };
  }

  /** A refresh token that is used twice may have been stolen, so it ends its grant (RFC 9700 4.14.2). */
  refresh(token: string | null, client: string): object | undefined {
    const grant = this.#refresh.find(token)?.value;
    if (grant?.client !== client) return undefined;
    if (grant.refreshToken !== token) {
      grant.revoked = true;
      this.#context.platform.log.warn({ user: grant.user }, 'a refresh token was used twice');
    }
    return this.issue(grant);
  }

  revoke(token: string | null): void {
    const grant = (this.#refresh.find(token) ?? this.#access.find(token))?.value;
    if (!grant) return;
    grant.revoked = true;
    this.#context.platform.log.info({ user: grant.user }, 'signed out');
  }

  bearerOf(accessToken: string | undefined): Bearer | undefined {
    const found = this.#access.find(accessToken);
    const user = found && this.#userOf(found.value);
    return (
      user && {
        user,
        until: found.until,
        may: (purpose) => SCOPES[purpose].some((scope) => found.value.scopes.includes(scope)),
      }
    );
  }

  #userOf({ user, revoked }: Grant): UserPolicy | undefined {
    return revoked ? undefined : userAt(this.#context.options, user);
  }

  #idToken(grant: Grant, user: UserPolicy, nonce: string | undefined): string {
    const { platform, origin, options } = this.#context;
    const iat = Math.floor(platform.clock.wall() / 1000);
    const claims = {
      iss: origin,
      sub: grant.user,
      aud: grant.client,
      iat,
      exp: iat + options.operator.tokenSeconds,
      nonce,
      acr: ACR,
      mcptt_id: mcpttIdOf(user),
    };
    const signed = `${base64url({ alg: 'ES256', typ: 'JWT', kid: this.publicKey.kid })}.${base64url(claims)}`;
    const signature = sign('sha256', Buffer.from(signed), {
      key: this.#keys.privateKey,
      dsaEncoding: 'ieee-p1363',
    });
    return `${signed}.${signature.toString('base64url')}`;
  }
}
