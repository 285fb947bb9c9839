import { generateKeyPairSync } from 'node:crypto';
import { vi } from 'vitest';
import { httpsServer } from '../support/https.ts';

export const REDIRECT_URI = 'http://127.0.0.1/cb';
const SCOPES = ['', '_config_management', '_group_management', '_key_management'].map(
  (each) => `3gpp:mc:ptt${each}_service`,
);

const identityOf = (user) => ({ mcptt_id: `sip:${user}@example.org` });

/** A certified OpenID provider, with its own login and consent forms. They take any password. */
export async function oidcProvider(tls, { tokenSeconds = 3600 } = {}) {
  // It warns that its forms and its storage are for development.
  const quiet = ['warn', 'info'].map((level) => vi.spyOn(console, level).mockImplementation(() => {}));
  const { default: Provider } = await import('oidc-provider');
  let handle: (...given) => void;
  const server = await httpsServer(tls, (...given) => handle(...given));
  const provider = new Provider(server.origin, {
    clients: [
      {
        client_id: 'radio',
        token_endpoint_auth_method: 'none',
        application_type: 'native',
        redirect_uris: [REDIRECT_URI],
        grant_types: ['authorization_code', 'refresh_token'],
      },
    ],
    jwks: {
      keys: [generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey.export({ format: 'jwk' })],
    },
    cookies: { keys: ['for the test'] },
    ttl: {
      AccessToken: tokenSeconds,
      Grant: 3600,
      IdToken: 3600,
      Interaction: 600,
      RefreshToken: 3600,
      Session: 3600,
    },
    acrValues: ['3gpp:acr:password'],
    claims: { openid: ['sub', 'mcptt_id'] },
    issueRefreshToken: () => true,
    findAccount: (_, sub) => ({ accountId: sub, claims: () => ({ sub, ...identityOf(sub) }) }),
    extraTokenClaims: (_, token) => identityOf(token.accountId),
    features: {
      revocation: { enabled: true },
      resourceIndicators: {
        defaultResource: () => 'urn:mcx',
        useGrantedResource: () => true,
        getResourceServerInfo: () => ({ scope: SCOPES.join(' '), accessTokenFormat: 'jwt' }),
      },
    },
  });
  for (const spy of quiet) spy.mockRestore();
  handle = provider.callback();

  /** By the provider's own account. */
  const seen = { grants: [], errors: [], revoked: [], forms: [] };
  provider.on('grant.success', ({ oidc, body }) =>
    seen.grants.push({ type: oidc.params.grant_type, user: oidc.account.accountId, ...body }),
  );
  provider.on('interaction.started', (_, { name }) => seen.forms.push(name));
  provider.on('grant.revoked', (_, id) => seen.revoked.push(id));
  for (const kind of ['grant.error', 'authorization.error', 'revocation.error', 'server_error'])
    provider.on(kind, (_, error) =>
      seen.errors.push(`${kind}: ${error.error_detail ?? error.error_description ?? error}`),
    );
  return { ...server, seen, authorise: `${server.origin}/auth`, token: `${server.origin}/token` };
}
