import { randomToken } from '../../common/random.ts';
import { wantsPrivacy } from '../../dialect/headers.ts';
import { readSdp } from '../../dialect/sdp/text.ts';
import { Session } from '../../sip/dialogs/session.ts';
import { SessionTimer } from '../../sip/dialogs/session-timer.ts';
import { Uri } from '../../sip/messages/uri.ts';
import type { ServerTransaction } from '../../sip/transactions/server.ts';
import { admit } from '../controlling/admission.ts';
import { namesCall } from '../controlling/conference.ts';
import type { CallSetup, ServerDialect } from '../dialects/server-dialect.ts';
import { MediaPort } from '../media-port.ts';
import { Rejection } from '../rejection.ts';
import type { Subscriber } from '../subscriber.ts';
import { originate } from './originating.ts';
import { handleOrReject, refuse } from './reject.ts';
import type { ParticipatingContext } from './user-session.ts';
import { UserSession } from './user-session.ts';

function open(session: UserSession, invite: ServerTransaction, contact: Uri): void {
  session.sip = Session.incoming(session.context.agent, invite, session.listener(), {
    contact,
    refresher: 'peer',
  });
}

/** Control Plane 7.3.1.2, TS 24.379 8.2.2 */
function preEstablish(session: UserSession, invite: ServerTransaction): void {
  const { context, subscriber, dialect } = session;
  const proposal = session.propose(invite);
  open(session, invite, context.agent.contact(`session-${randomToken(context.platform.random)}`, 'udp'));
  context.sessions.get(subscriber)?.end();
  context.sessions.set(subscriber, session);
  session.privacy = wantsPrivacy(invite.request.headers);
  session.accept(invite, proposal, dialect.sessionAnswer(invite.request));
}

function callOnDemand(session: UserSession, invite: ServerTransaction, setup: CallSetup): void {
  const { context, subscriber, dialect } = session;
  const admission = admit(context, subscriber, dialect, setup);
  const { description, agreement } = session.propose(invite, admission.codec && [admission.codec]);
  const codec = agreement.speech?.formats[0]?.codec;
  if (!codec || (!agreement.floor && (setup.type !== 'private' || dialect.name !== 'mcptt')))
    throw new Rejection('no-media');
  const { requestsFloor } = admission.setup;
  session.qoe = description.qoe;
  originate(session, admission, codec, (caller) => ({
    trying: () => open(session, invite, Uri.parse(caller.call.identity ?? '')),
    ringing: () => session.sip?.ring(invite, 180),
    answered: (confirmed) => {
      if (!invite.pending) return;
      const granted = requestsFloor && caller.conference.floor.wouldGrant(caller);
      const proposal = session.propose(invite, [codec], { implicitRequest: requestsFloor, granted });
      session.accept(
        invite,
        proposal,
        dialect.callAnswer({ ...caller.call, confirmed }, admission.running !== undefined),
      );
      caller.connect(requestsFloor);
    },
    failed: (rejection) =>
      invite.pending ? refuse(context, dialect, invite, rejection, session.sip) : caller.release(),
  }));
}

/** An INVITE outside any dialog: for a pre-established session, or for a call. */
export function invited(
  context: ParticipatingContext,
  subscriber: Subscriber,
  dialect: ServerDialect,
  invite: ServerTransaction,
): void {
  const { request } = invite;
  const setup = dialect.readInvite(request, namesCall);
  const { serviceUris } = context.options;
  const toService = !setup || setup.type === 'private' || setup.type === 'adhoc';
  if (toService && !namesCall(request.uri) && serviceUris?.includes(request.uri.identity) === false) {
    throw new Rejection('no-callee');
  }
  if (!setup && !subscriber.policy.preEstablished) throw new Rejection('no-pre-established');
  // Whatever is malformed must be found before the sockets are awaited.
  if (!readSdp(request.parts, dialect.sdp)) throw new Rejection('no-media');
  for (const target of setup?.targets ?? []) Uri.parse(target);
  const minimum = SessionTimer.intervalTooSmall(request);
  if (minimum) return void invite.respond(422, { headers: minimum });

  const proceed = (media: MediaPort): void => {
    const session = new UserSession(context, subscriber, dialect, media, !setup);
    if (invite.pending) {
      handleOrReject(context, dialect, invite, () =>
        setup ? callOnDemand(session, invite, setup) : preEstablish(session, invite),
      );
    }
    if (!session.sip) media.release();
  };
  MediaPort.open(context, dialect, subscriber, invite.hop)
    .then(proceed)
    .catch((error: unknown) => {
      context.platform.log.error({ err: error }, 'an INVITE could not be served');
      refuse(context, dialect, invite, new Rejection('congested'));
    });
}
