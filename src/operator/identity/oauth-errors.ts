import { AuthorizationResponseError, OperationProcessingError, ResponseBodyError } from 'oauth4webapi';
import { asOperatorError, type FailureKind, OperatorError } from '../error.ts';

const CLIENT = 'Check operator.client_id, operator.client_secret and operator.redirect_uri.';

/** RFC 6749 4.1.2.1 and 5.2 */
const MEANINGS: ReadonlyMap<string, readonly [FailureKind, fix: string]> = new Map([
  ['invalid_grant', ['token', 'Sign in again.']],
  ['invalid_token', ['token', 'Sign in again.']],
  [
    'access_denied',
    ['password', 'Check the user name and the password, and that the account is not locked.'],
  ],
  ['invalid_scope', ['configuration', 'Ask the operator for its scopes, and give them as operator.scopes.']],
  ['server_error', ['unavailable', 'If that lasts, tell the operator.']],
  ['temporarily_unavailable', ['unavailable', 'If that lasts, tell the operator.']],
]);

/** Only the code is repeated. A description may quote what was sent. */
export function refusedWith(code: string, host: string): OperatorError {
  const [kind, fix] = MEANINGS.get(code) ?? ['configuration', CLIENT];
  const shown = /^[a-z_]{1,40}$/.test(code) ? code : 'an unknown error';
  return new OperatorError(kind, `${host} refused the sign-in (${shown}). ${fix}`);
}

/** The library's errors carry the tokens as their cause, so none of them is passed on. */
export function explainOAuth(error: unknown, host: string): OperatorError {
  if (error instanceof ResponseBodyError || error instanceof AuthorizationResponseError)
    return refusedWith(error.error, host);
  if (error instanceof OperationProcessingError)
    return new OperatorError(
      'invalid',
      `The answer of ${host} is not valid OpenID Connect: ${error.message}. ${CLIENT}`,
    );
  return asOperatorError(error);
}
