import { type SrtpMismatch, srtpWarning } from '../../dialect/refusal.ts';
import type { Session } from '../../sip/dialogs/session.ts';
import type { ServerTransaction } from '../../sip/transactions/server.ts';
import type { LabContext } from '../context.ts';
import type { ServerDialect } from '../dialects/server-dialect.ts';
import { Rejection } from '../rejection.ts';

/** No dialect has a warning for this, so it gets SIP's own. */
export class SrtpRejection extends Rejection {
  readonly mismatch: SrtpMismatch;

  constructor(mismatch: SrtpMismatch) {
    super('no-media');
    this.mismatch = mismatch;
  }
}

export function refuse(
  { agent, platform }: LabContext,
  dialect: ServerDialect,
  transaction: ServerTransaction,
  rejection: Rejection,
  session?: Session,
): void {
  const { method, from } = transaction.request;
  const { address } = agent.transport.local;
  const srtp = rejection instanceof SrtpRejection ? rejection.mismatch : undefined;
  const reply = srtp
    ? { status: 488, headers: [srtpWarning(srtp, address)] }
    : dialect.refuse(rejection, address);
  platform.log.info(
    { user: from.uri.identity, method, cause: rejection.cause, srtp, status: reply.status },
    'refused',
  );
  if (session) session.refuse(transaction, reply.status, reply);
  else transaction.respond(reply.status, reply);
}

/** Runs `work`, and answers the request with whatever `Rejection` it throws. */
export function handleOrReject(
  context: LabContext,
  dialect: ServerDialect,
  transaction: ServerTransaction,
  work: () => void,
  session?: Session,
): void {
  try {
    work();
  } catch (error) {
    if (!(error instanceof Rejection)) throw error;
    refuse(context, dialect, transaction, error, session);
  }
}
