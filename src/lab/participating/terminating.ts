import { ANONYMOUS, isGroupCall, isRaised } from '../../dialect/call.ts';
import { DISCRETE_MEDIA, DISPATCHER } from '../../dialect/poc/constants.ts';
import type { Offer } from '../../dialect/sdp/negotiator.ts';
import { Session } from '../../sip/dialogs/session.ts';
import { addressOf } from '../../sip/messages/address.ts';
import { mediaType } from '../../sip/messages/body.ts';
import { optional } from '../../sip/messages/headers.ts';
import { mergeContent, type SipResponse } from '../../sip/messages/message.ts';
import { identityOf, Uri } from '../../sip/messages/uri.ts';
import type { CallParticipant, Invitee } from '../controlling/conference.ts';
import { inviteAgain } from '../controlling/late-entry.ts';
import type { CallSetup, InviteDetails } from '../dialects/server-dialect.ts';
import { isConfidential, MediaPort } from '../media-port.ts';
import { Rejection } from '../rejection.ts';
import type { ServiceSettings, Subscriber } from '../subscriber.ts';
import { mayHaveQoe, precedence } from './qoe.ts';
import { type ParticipatingContext, UserSession } from './user-session.ts';

/** The participating function of an invited user: Control Plane 7.3.2.2 and TS 24.379 10.1.1.3.2. */

/** Steps 4 to 13, in their order. */
function screen(
  { conference, subscriber: caller, anonymous, session }: CallParticipant,
  callee: Subscriber,
  setup: CallSetup,
): ServiceSettings {
  const { limits } = conference.context.options;
  const { policy, settings } = callee;
  if (!settings.state) throw new Rejection('no-settings');
  if (!callee.binding && !conference.context.options.core) throw new Rejection('unavailable');
  if (caller.isAmong(policy.blocked)) throw new Rejection('blocked');
  if (anonymous && !policy.anonymousCallers) throw new Rejection('anonymous');
  if (settings.state.barring && !isRaised(setup.priority)) throw new Rejection('barred');
  const items = setup.items ?? [];
  const allowed = (type: string): boolean =>
    limits.mediaTypes.some((each) => [type, type.replace(/\/.*/, '/*')].includes(each));
  if (!items.every((item) => allowed(mediaType(item))))
    throw new Rejection('media-type', limits.mediaTypes.join(', '));
  if (items.reduce((sum, { content }) => sum + content.length, 0) > limits.mediaBytes)
    throw new Rejection('media-too-large');
  const qoe = session?.qoe?.mandatory ? session.qoe.profile : 'basic';
  if (qoe !== 'government' && !mayHaveQoe(policy, qoe)) throw new Rejection('qoe-not-authorised', qoe);
  const { context } = conference;
  if (context.options.srtp === 'required' && !isConfidential(context, callee.binding?.flow))
    throw new Rejection('no-media');
  // The lab has no PoC Box.
  if (setup.pocBox === 'only') throw new Rejection('unavailable');
  return settings.state;
}

function inviteDetailsFor(
  caller: CallParticipant,
  invitee: CallParticipant,
  setup: CallSetup,
  mode: InviteDetails['mode'],
): InviteDetails {
  const { subjectBytes } = caller.conference.context.options.limits;
  const hidden = (setup.hidden ?? []).map(identityOf);
  const others =
    setup.type === 'adhoc'
      ? setup.targets.map(identityOf).filter((uri) => !invitee.subscriber.isAmong([uri]))
      : [];
  const count = others.filter((uri) => hidden.includes(uri)).length;
  const shown = others.filter((uri) => !hidden.includes(uri)).map((uri) => ({ uri }));
  return {
    ...invitee.call,
    caller: caller.party,
    callee: invitee.subscriber.party.uri,
    mode,
    insists: setup.answer === 'manual',
    reinvite: false,
    subject: Buffer.byteLength(setup.subject ?? '') <= subjectBytes ? setup.subject : undefined,
    alertInfo: setup.alertInfo,
    callInfo: setup.callInfo,
    items: setup.items,
    invitees: count > 0 ? [...shown, { uri: ANONYMOUS, count }] : shown,
    resourcePriority: setup.resourcePriority,
    discreteMedia: setup.discreteMedia,
  };
}

function rejectionOf({ status, headers }: SipResponse): Rejection {
  if (status === 486 || status === 600) return new Rejection('busy');
  if (status === 488) return new Rejection('no-media');
  if (/"117 /.test(headers.get('Warning') ?? '')) return new Rejection('callee-not-dispatcher');
  return new Rejection(
    status === 603 || /"110 |declined/.test(headers.get('Warning') ?? '') ? 'declined' : 'unavailable',
  );
}

function connectOver(session: UserSession, invitee: CallParticipant, details: InviteDetails): void {
  const { type, identity, group, caller, dispatch, mode } = details;
  const connect = {
    type: 'connect',
    call: { type, identity, group, caller, dispatch },
    override: mode === 'override',
  } as const;
  invitee.state = 'expected';
  invitee.withdraw = undefined;
  session.media.announce(connect, (result) => {
    if (result === 'accepted') invitee.connect();
    else invitee.release(new Rejection(result === 'busy' ? 'busy' : 'unavailable'));
    if (result === undefined) inviteAgain(invitee.conference, invitee.subscriber);
  });
}

/** 7.3.2.2.4 */
function ringOver(
  session: UserSession,
  invitee: CallParticipant,
  details: InviteDetails,
  ringing: () => void,
): void {
  let offer: Offer;
  const { parts, headers } = session.dialect.invitation({ ...details, reinvite: true });
  const reinvite = {
    method: 'INVITE' as const,
    content: () => {
      offer = session.offer(invitee.conference.codec);
      return mergeContent({ parts: [offer.sdp] }, { parts, headers });
    },
    progress: ({ status }: SipResponse) => status > 100 && ringing(),
    done: (response: SipResponse) => {
      if (!response.ok) return invitee.gone(rejectionOf(response));
      const usable = session.takeAnswer(offer, response) && !response.contact?.uri.params.has('b2bua');
      // The user is in a call that is no more, and must be told.
      if (invitee.state === 'gone')
        return session.media.announce({ type: 'disconnect', identity: details.identity });
      invitee.withdraw = undefined;
      return usable ? connectOver(session, invitee, details) : invitee.release();
    },
  };
  invitee.withdraw = () => session.sip?.withdraw(reinvite);
  session.sip?.modify(reinvite);
}

/** @param replaced the pre-established session whose media the call takes over */
async function inviteOnDemand(
  context: ParticipatingContext,
  invitee: CallParticipant,
  details: InviteDetails,
  ringing: () => void,
  replaced?: UserSession,
): Promise<void> {
  const { conference, subscriber, dialect } = invitee;
  const media =
    replaced?.media.share() ?? (await MediaPort.open(context, dialect, subscriber, subscriber.binding?.flow));
  if (invitee.state === 'gone') return media.release();
  const session = new UserSession(context, subscriber, dialect, media, false);
  const offer = session.offer(conference.codec);
  const { from, ...content } = dialect.invitation(details);
  const old = replaced?.sip?.dialog;
  const replaces = optional(
    'Replaces',
    old && `${old.callId};to-tag=${old.remoteTag};from-tag=${old.localTag}`,
  );
  const request = {
    ...subscriber.destination,
    ...mergeContent({ parts: [offer.sdp], headers: replaces }, content),
    from: addressOf(Uri.parse(from.uri), from.name),
    contact: Uri.parse(details.identity ?? ''),
  };
  const listener = session.listener((end) => {
    if (replaced && !replaced.displaced) replaced.reclaimMedia();
    if (end.cause === 'refused') invitee.gone(rejectionOf(end.response));
  });
  invitee.carriedBy(session);
  session.sip = Session.invite(
    context.agent,
    request,
    {
      ...listener,
      progress: ({ status }) => status > 100 && ringing(),
      answered: (response) => {
        replaced?.unlist();
        if (session.takeAnswer(offer, response)) invitee.connect();
        else invitee.release(new Rejection('no-media'));
      },
    },
    { refresher: 'peer' },
  );
}

/** Adds the user to the call and invites them. Throws if their rules or settings forbid it. */
export function invite(
  context: ParticipatingContext,
  caller: CallParticipant,
  { subscriber, role }: Invitee,
  setup: CallSetup,
  ringing: () => void,
): CallParticipant {
  const { conference } = caller;
  const { dialect, answerMode } = screen(caller, subscriber, setup);

  // Steps 16 to 18
  for (const held of dialect.preempts ? context.callsOf(subscriber) : []) {
    if (precedence(context, setup.resourcePriority) > precedence(context, held.conference.resourcePriority))
      held.release();
  }
  if (context.callsOf(subscriber).size >= context.options.limits.callsPerUser) throw new Rejection('busy');

  // Step 20
  const automatic =
    answerMode === 'auto' &&
    setup.answer !== 'manual' &&
    (context.callsOf(subscriber).size === 0 || (subscriber.scans && isGroupCall(setup.type))) &&
    !caller.subscriber.isAmong(subscriber.policy.alwaysRing);
  const urgent = isRaised(setup.priority);
  // A dialect that knows no emergency can at least be made to answer.
  const forced = setup.answer === 'override' || (urgent && !dialect.priority);
  const mode = forced ? 'override' : automatic || urgent ? 'auto' : 'manual';

  // 7.3.2.2a and 7.3.2.2b
  const session = context.sessions.get(subscriber);
  const { floor, speech } = session?.media.agreement ?? {};
  const idle =
    session &&
    !session.participant &&
    floor &&
    speech &&
    (!setup.discreteMedia || session.hasTag(DISCRETE_MEDIA));
  const fits = mode === 'manual' ? dialect.ringsOverSession : session?.codec === conference.codec;
  // Connect can tell of a Dispatch call only to a client that has shown the tag.
  const told = role !== 'member' || mode === 'manual' || session?.hasTag(DISPATCHER);
  const over = idle && fits && told ? session : undefined;
  if (over && role === 'dispatcher' && !over.hasTag(DISPATCHER)) throw new Rejection('callee-not-dispatcher');

  const invitee = conference.add({
    subscriber,
    dialect,
    role,
    anonymous: mode !== 'manual' && over?.privacy,
  });
  const details = inviteDetailsFor(caller, invitee, setup, mode);
  invitee.state = mode === 'manual' ? 'ringing' : 'expected';
  invitee.deadline.start(1000 * context.options.limits.ringSeconds, () => invitee.release());
  if (!over || ((forced || urgent) && dialect.overrideReplaces)) {
    inviteOnDemand(context, invitee, details, ringing, over).catch((error: unknown) => {
      context.platform.log.error({ err: error }, 'a user could not be invited');
      invitee.gone(new Rejection('congested'));
    });
  } else {
    invitee.carriedBy(over);
    if (mode === 'manual') ringOver(over, invitee, details, ringing);
    else connectOver(over, invitee, details);
  }
  return invitee;
}
