import { randomToken } from '../../common/random.ts';
import { wantsPrivacy } from '../../dialect/headers.ts';
import { readSdp } from '../../dialect/sdp/text.ts';
import { Session } from '../../sip/dialogs/session.ts';
import { SessionTimer } from '../../sip/dialogs/session-timer.ts';
import { Uri } from '../../sip/messages/uri.ts';
import type { ServerTransaction } from '../../sip/transactions/server.ts';
import type { Bench } from '../bench.ts';
import { admit } from '../controlling/admission.ts';
import { namesCall } from '../controlling/conference.ts';
import type { Order, ServerDialect } from '../dialects/server-dialect.ts';
import { Rejection } from '../rejection.ts';
import type { Subscriber } from '../subscriber.ts';
import { MediaPort } from './media-port.ts';
import { originate } from './originating.ts';
import { refuse, refusing } from './refusing.ts';
import { UserSession } from './user-session.ts';

function open(session: UserSession, invite: ServerTransaction, contact: Uri): void {
  session.sip = Session.incoming(session.bench.agent, invite, session.listener(), {
    contact,
    refresher: 'peer',
  });
}

/** Control Plane 7.3.1.2, TS 24.379 8.2.2 */
function preEstablish(session: UserSession, invite: ServerTransaction): void {
  const { bench, subscriber, dialect } = session;
  const proposal = session.propose(invite);
  open(session, invite, bench.agent.contact(`session-${randomToken(bench.platform.random)}`, 'udp'));
  subscriber.session?.end();
  subscriber.session = session;
  session.privacy = wantsPrivacy(invite.request.headers);
  session.accept(invite, proposal, dialect.sessionAnswer(invite.request));
}

function callOnDemand(session: UserSession, invite: ServerTransaction, order: Order): void {
  const { bench, subscriber, dialect } = session;
  const admission = admit(bench, subscriber, dialect, order);
  const { description, agreement } = session.propose(invite, admission.codec && [admission.codec]);
  const codec = agreement.speech?.formats[0]?.codec;
  if (!codec || (!agreement.floor && (order.type !== 'private' || dialect.name !== 'mcptt')))
    throw new Rejection('no-media');
  const { requestsFloor } = admission.order;
  session.qoe = description.qoe;
  originate(session, admission, codec, (caller) => ({
    trying: () => open(session, invite, Uri.parse(caller.call.identity ?? '')),
    ringing: () => session.sip?.dialog.respond(invite, 180),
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
      invite.pending ? refuse(bench, dialect, invite, rejection, session.sip) : caller.release(),
  }));
}

/** An INVITE outside any dialog: for a pre-established session, or for a call. */
export function invited(
  bench: Bench,
  subscriber: Subscriber,
  dialect: ServerDialect,
  invite: ServerTransaction,
): void {
  const { request } = invite;
  const order = dialect.readInvite(request, namesCall);
  const { serviceUris } = bench.options;
  const toService = !order || order.type === 'private' || order.type === 'adhoc';
  if (toService && !namesCall(request.uri) && serviceUris?.includes(request.uri.identity) === false) {
    throw new Rejection('no-callee');
  }
  if (!order && !subscriber.policy.preEstablished) throw new Rejection('no-pre-established');
  // Whatever is malformed must be found before the sockets are awaited.
  if (!readSdp(request.parts, dialect.sdp)) throw new Rejection('no-media');
  for (const target of order?.targets ?? []) Uri.parse(target);
  const objection = SessionTimer.objection(request);
  if (objection) return void invite.respond(422, { headers: objection });

  const proceed = (media: MediaPort): void => {
    const session = new UserSession(bench, subscriber, dialect, media, !order);
    if (invite.pending) {
      refusing(bench, dialect, invite, () =>
        order ? callOnDemand(session, invite, order) : preEstablish(session, invite),
      );
    }
    if (!session.sip) media.release();
  };
  MediaPort.open(bench, dialect, subscriber, invite.hop)
    .then(proceed)
    .catch((error: unknown) => {
      bench.platform.log.error({ err: error }, 'an INVITE could not be served');
      refuse(bench, dialect, invite, new Rejection('congested'));
    });
}
