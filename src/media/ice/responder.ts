import type { IceCredentials } from '../../common/ice.ts';
import type { Endpoint } from '../../common/network.ts';
import type { IcePort } from './component.ts';
import { buildStun, type ReceivedStun } from './stun.ts';

const UNAUTHENTICATED = 401;
const ROLE_CONFLICT = 487;

interface Responder {
  readonly port: IcePort;
  readonly local: IceCredentials;
  /** We are, and a peer that thinks it is must give way. */
  readonly controlling: boolean;
}

/**
 * Answers a connectivity check (RFC 8445 7.3), and returns whether it passed.
 * @param known a stranger with the wrong password is told nothing
 */
export function answerCheck(
  { port, local, controlling }: Responder,
  request: ReceivedStun,
  from: Endpoint,
  known: boolean,
): boolean {
  const { id, username } = request;
  if (!username?.startsWith(`${local.ufrag}:`) || !request.isSignedWith(local.password)) {
    if (known) port.send(buildStun({ kind: 'error', id, errorCode: UNAUTHENTICATED }), from);
    return false;
  }
  const conflict = controlling && request.controlling !== undefined;
  const response = conflict
    ? ({ kind: 'error', errorCode: ROLE_CONFLICT } as const)
    : ({ kind: 'success', mapped: from } as const);
  port.send(buildStun({ ...response, id }, local.password), from);
  return !conflict;
}
