import { MalformedError } from '../../common/errors.ts';
import { isRaised } from '../../dialect/call.ts';
import { DISCRETE_MEDIA } from '../../dialect/poc/constants.ts';
import { Dialog } from '../../sip/dialogs/dialog.ts';
import { tagOf } from '../../sip/messages/address.ts';
import { type Field, optional } from '../../sip/messages/headers.ts';
import { sipfrag } from '../../sip/messages/sipfrag.ts';
import type { Uri } from '../../sip/messages/uri.ts';
import type { ServerTransaction } from '../../sip/transactions/server.ts';
import { admit, named } from '../controlling/admission.ts';
import type { CallParticipant } from '../controlling/conference.ts';
import { namesCall } from '../controlling/conference.ts';
import { inviteMembers } from '../controlling/invite-members.ts';
import { reprioritise } from '../controlling/priority.ts';
import type { CallSetup } from '../dialects/server-dialect.ts';
import { Rejection } from '../rejection.ts';
import { type CallerLeg, originate } from './originating.ts';
import { authoriseQoe } from './qoe.ts';
import type { UserSession } from './user-session.ts';

/** Answers a REFER, and reports on it by NOTIFY unless the client has asked for none (RFC 3515, RFC 4488). */
function reporter(
  session: UserSession,
  refer: ServerTransaction,
): CallerLeg & { readonly subscribed: boolean } {
  const { context, dialect, sip } = session;
  const { headers, cseq, to } = refer.request;
  const subscribed = headers.get('Refer-Sub')?.toLowerCase() !== 'false';
  const dialog = tagOf(to) ? sip?.dialog : Dialog.answering(context.agent, refer);
  const notify = (status: number, last: boolean, fields: readonly Field[] = []): void => {
    if (!subscribed || sip?.state !== 'established') return;
    const state = last ? 'terminated;reason=noresource' : 'active;expires=180';
    dialog?.send('NOTIFY', {
      headers: [
        ['Event', `refer;id=${cseq.number}`],
        ['Subscription-State', state],
      ],
      parts: [sipfrag(status, fields)],
    });
  };
  return {
    subscribed,
    trying: () => {
      dialog?.respond(refer, 200, { headers: optional('Refer-Sub', !subscribed && 'false') });
      notify(100, false);
    },
    ringing: () => notify(180, false),
    answered: (confirmed) =>
      notify(200, confirmed, [['P-Answer-State', confirmed ? 'Confirmed' : 'Unconfirmed']]),
    failed: (rejection) => {
      const reply = dialect.refuse(rejection, context.agent.transport.local.address);
      notify(reply.status, true, reply.headers);
    },
  };
}

function leave(session: UserSession, refer: ServerTransaction, identity: Uri): void {
  const { participant } = session;
  if (!participant || participant.conference.id !== identity.user) throw new Rejection('no-call');
  const report = reporter(session, refer);
  report.trying();
  report.answered(true);
  if (session.preEstablished) participant.gone();
  else participant.release();
}

/** Architecture 1.0 9.7.1 */
function addUsers(
  adder: CallParticipant,
  session: UserSession,
  refer: ServerTransaction,
  setup: CallSetup,
): void {
  const { conference } = adder;
  const { members } = conference.group ?? {};
  const newcomers = named(session.context, setup.targets).filter(
    (subscriber) => !conference.participantOf(subscriber),
  );
  if (members && !newcomers.every((each) => each.isAmong(members))) throw new Rejection('not-a-member');
  if (conference.room < newcomers.length) throw new Rejection('call-full');
  if (setup.answer === 'override' && !adder.subscriber.policy.override)
    throw new Rejection('may-not-override');
  const role = conference.dispatch ? ('member' as const) : undefined;
  const report = reporter(session, refer);
  if (newcomers.length > 0)
    inviteMembers(
      adder,
      newcomers.map((subscriber) => ({ subscriber, role })),
      setup,
      report,
    );
  report.trying();
  if (newcomers.length === 0) report.answered(true);
}

/** Control Plane 7.3.1.5, TS 24.379 10.1.1.3.1.2 */
function call(session: UserSession, refer: ServerTransaction, setup: CallSetup): void {
  const { context, subscriber, dialect, media, codec } = session;
  if (setup.discreteMedia && !session.hasTag(DISCRETE_MEDIA)) throw new Rejection('discrete-media');
  const user = { policy: subscriber.policy, dialect };
  authoriseQoe(context, user, setup.resourcePriority, session.qoe?.profile, 'qoe-not-authorised');
  const admission = admit(context, subscriber, dialect, setup);
  const report = reporter(session, refer);
  if (session.participant) {
    // Two pressed at once, and our Connect has crossed this REFER.
    if (session.participant.conference !== admission.running) throw new Rejection('session-in-use');
    if (setup.priority && isRaised(setup.priority))
      reprioritise(session.participant.conference, subscriber, setup.priority);
    report.trying();
    report.answered(true);
    return;
  }
  if (!codec || !media.agreement.floor || (admission.codec ?? codec) !== codec)
    throw new Rejection('no-media');
  media.stopAnnouncing();
  originate(session, admission, codec, (caller) => ({
    ...report,
    answered: (confirmed) => {
      if (caller.state === 'gone') return;
      if (caller.state !== 'connected' || dialect.connectConfirms) {
        const connect = {
          type: 'connect',
          call: { ...caller.call, caller: subscriber.party, confirmed },
        } as const;
        media.announce(connect, (result) => result === 'accepted' || caller.release());
      }
      caller.connect(admission.setup.requestsFloor);
      report.answered(confirmed);
    },
    failed: (rejection) => {
      report.failed(rejection);
      // A Disconnect could overtake the NOTIFY, and hide its reason.
      if (report.subscribed) caller.gone();
      else caller.release(rejection);
    },
  }));
}

export function referred(session: UserSession, refer: ServerTransaction): void {
  const referral = session.dialect.readRefer(refer.request);
  const { participant } = session;
  if ('leave' in referral) leave(session, refer, referral.leave);
  else if (session.dialect.affiliates && !session.subscriber.settings.state)
    throw new Rejection('unknown-user');
  else if (namesCall(refer.request.uri)) {
    if (!participant || participant.conference.id !== refer.request.uri.user) throw new Rejection('no-call');
    addUsers(participant, session, refer, referral.setup);
  } else if (session.preEstablished) call(session, refer, referral.setup);
  else throw new MalformedError('a REFER goes to the session identity, or to a pre-established session');
}
