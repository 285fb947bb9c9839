import type { Actor, SnapshotFrom } from 'xstate';
import { post } from '../../../common/actor.ts';
import { messageOf, unlessMalformed } from '../../../common/errors.ts';
import { randomToken } from '../../../common/random.ts';
import { type CallRequest, type Invitation, isGroupCall, sameCall } from '../../../dialect/call.ts';
import type { CallPlan, Declining, SessionFacts } from '../../../dialect/dialect.ts';
import type { Connect, ConnectResult } from '../../../dialect/floor.ts';
import { unlessAnonymous } from '../../../dialect/headers.ts';
import { refusal } from '../../../dialect/refusal.ts';
import { sameIdentity, Uri } from '../../../sip/messages/uri.ts';
import type { ServerTransaction } from '../../../sip/transactions/server.ts';
import type { Supervisor } from '../../supervisor.ts';
import { backOff } from '../back-off.ts';
import { Bearer } from '../dialogs/bearer.ts';
import type { CallMedia, CallSession, Tell } from '../dialogs/call-session.ts';
import { type CallOffer, MediaSession } from '../dialogs/media-session.ts';
import type { IceAgent, Link } from '../link.ts';
import { type SessionEvent, type SessionPorts, sessionMachine } from './session-machine.ts';

export interface SessionOwner extends Pick<SessionPorts, 'doubtService' | 'settled'> {
  readonly supervisor: Supervisor;
  /** Why the radio cannot take this call, if it cannot. */
  admit(invitation: Invitation): Declining | undefined;
  missed(invitation: Invitation): void;
  incoming(invitation: Invitation, session: CallSession): void;
}

/** For this long, a Connect of the last call may still be on its way. */
const LATE_REPEAT_MS = 5000;
const IGNORED = { usable: () => true, ended: () => {} };

/** Gives the session machine its SIP session and floor port, and speaks for the call that they carry. */
export class PreEstablished implements CallSession {
  readonly kind = 'pre-established';
  session: MediaSession | undefined;
  tell: Tell = () => {};
  readonly #link: Link;
  readonly #owner: SessionOwner;
  readonly #actor: Actor<typeof sessionMachine>;
  #opening: Promise<Bearer> | undefined;
  #knowsDispatch = false;
  /** The last session was given up because ICE found no way, so the next goes without. */
  #iceFailed = false;
  /** The conference URI, once the Contact of a call's re-INVITE may have displaced it as the dialog's target. */
  #uri: Uri | undefined;
  /** How the present call began: by our REFER, or by the server's re-INVITE. */
  #referred: { request: CallRequest; requestsFloor: boolean; confirmed?: boolean } | undefined;
  #offer: CallOffer | undefined;
  #connected: { group: string | undefined; at: number } | undefined;

  constructor(link: Link, owner: SessionOwner) {
    this.#link = link;
    this.#owner = owner;
    const input = { connectOptionalMs: link.dialect.floor.rules.connectOptionalMs, ports: this.#ports() };
    this.#actor = owner.supervisor.spawn(sessionMachine, input).start();
  }

  get snapshot(): SnapshotFrom<typeof sessionMachine> {
    return this.#actor.getSnapshot();
  }

  /** It will be free for the next call in a moment. */
  get leaving(): boolean {
    return this.snapshot.matches({ established: { inUse: 'leaving' } });
  }

  /** Idle, and with the streams that a call needs. */
  get free(): boolean {
    const { speech, floor } = this.session?.bearer.agreement ?? {};
    return this.snapshot.matches({ established: 'notInUse' }) && Boolean(speech && floor);
  }

  send(event: SessionEvent): void {
    post(this.#actor, event);
  }

  stop(): void {
    this.#opening = undefined;
    this.session?.referrals.close();
    this.#actor.stop();
  }

  refer({ request, requestsFloor }: CallPlan, pressed: boolean): void {
    const { session } = this;
    if (!session) return void this.tell({ type: 'SESSION_UNUSABLE' });
    const { dialect, platform } = this.#link;
    const implicit = requestsFloor === 'if-pressed' && pressed;
    const referred = { request, requestsFloor: implicit || requestsFloor === 'always' };
    const ifCurrent = (work: () => void): void => void (this.#referred === referred && work());
    this.#referred = referred;
    session.bearer.forget();
    this.send({ type: 'REFERRED' });
    session.referrals.send(
      {
        target: this.#uri,
        ...dialect.session.call(request, this.#facts(session), implicit, randomToken(platform.random)),
      },
      {
        accepted: () => ifCurrent(() => this.send({ type: 'REFER_ACCEPTED' })),
        ringing: () => ifCurrent(() => this.tell({ type: 'RINGBACK' })),
        succeeded: (confirmed) =>
          ifCurrent(() => {
            this.tell({ type: 'LEARNED', details: { confirmed } });
            this.send({ type: 'REFER_SUCCEEDED' });
          }),
        failed: (why, by) => ifCurrent(() => this.send({ type: 'REFER_FAILED', refusal: why, by })),
      },
    );
  }

  ring(): void {
    this.#offer?.ring();
  }

  answer(): void {
    this.send({ type: 'ANSWER' });
  }

  decline(why: Declining): void {
    this.send({ type: 'DECLINE', why });
  }

  leave(): void {
    this.send({ type: 'LEAVE' });
  }

  giveWay(): void {
    this.send({ type: 'REPLACED' });
  }

  #ports(): SessionPorts {
    return {
      establish: () => {
        const { ice } = this.#link.options;
        const attempts = this.#iceFailed ? [undefined, ice] : [ice, undefined];
        this.#iceFailed = false;
        void this.#establish(ice ? attempts : []);
      },
      release: () => {
        const { session } = this;
        this.#forgetSession();
        session?.end();
      },
      verify: () => this.session?.sip.refresh(),
      reconcile: () => this.session?.reconcile(),
      acknowledge: (message, result) => {
        const { type, ackWanted } = message;
        if (type === 'connect' && result === 'busy') this.#owner.missed(this.#invitationOf(message));
        // A refusal is always worth sending (TS 24.380 9.2.2.3.2), and so is the first acceptance.
        if (ackWanted || type === 'connect')
          this.session?.bearer.control.send({ type: 'ack', of: type, result });
      },
      verdict: (connect) => this.#verdict(connect),
      asked: (connect, seen) => this.#asked(connect, seen),
      nextOfGroup: ({ call }) =>
        sameIdentity(call.group?.uri, this.#connected?.group) &&
        this.#link.platform.clock.now() - (this.#connected?.at ?? 0) > LATE_REPEAT_MS,
      discardEarly: () => this.session?.bearer.forget(),
      callSilent: () => this.session?.bearer.control.silent ?? false,
      announce: (connect) => this.#owner.incoming(this.#invitationOf(connect), this),
      connect: (connect) => this.#connect(connect),
      learn: (connect) => this.tell({ type: 'LEARNED', details: this.#detailsOf(connect) }),
      accept: () => this.#offer?.accept(),
      decline: (why) => {
        this.#offer?.decline(why);
        this.#forgetCall();
      },
      leave: (identity) => this.#leave(identity),
      tell: (event) => {
        const { tell } = this;
        this.#forgetCall();
        tell(event);
      },
      doubtService: () => this.#owner.doubtService(),
      settled: () => this.#owner.settled(),
      backOff: (failures) => backOff(failures, this.#link.platform.random),
      report: this.#link.report,
    };
  }

  #forgetCall(): void {
    this.tell = () => {};
    this.#referred = undefined;
    this.#offer = undefined;
  }

  #forgetSession(): void {
    if (this.session) {
      this.session.listener = IGNORED;
      this.session.bearer.control.listener = undefined;
    }
    this.session = undefined;
    this.#uri = undefined;
    this.#opening = undefined;
  }

  /** @param attempts with ICE and without. A server that refuses the media of the first is offered the second. */
  async #establish([ice, ...others]: readonly (IceAgent | undefined)[]): Promise<void> {
    const link = this.#link;
    const opening: Promise<Bearer> = Bearer.open(
      link,
      ice?.(link.platform, () => this.#opening === opening && this.#giveUpIce()),
    );
    this.#opening = opening;
    try {
      const bearer = await opening;
      if (this.#opening !== opening) return bearer.close();
      bearer.control.listener = {
        call: (message) => this.send(message),
        // An Idle may be left over from the last call, and proves nothing.
        early: (notice) =>
          notice.type !== 'idle' && this.send({ type: 'floor', taken: notice.type === 'taken' }),
      };
      this.session = MediaSession.dial(
        link,
        bearer,
        link.dialect.session.invite(link.preferences()),
        {},
        {
          usable: ({ speech, floor }) => this.snapshot.matches('established') || Boolean(speech ?? floor),
          answered: (response) => {
            this.#knowsDispatch =
              unlessMalformed(() => link.dialect.session.knowsDispatch(response)) ?? false;
            this.send({ type: 'ESTABLISHED' });
          },
          reprioritised: (priority) => this.tell({ type: 'LEARNED', details: { priority } }),
          reinvited: (transaction, invitation) => this.#reinvited(transaction, invitation),
          ended: (why) => {
            if (
              others.length > 0 &&
              why?.reason === 'no-common-media' &&
              this.snapshot.matches('establishing')
            ) {
              this.#forgetSession();
              return void this.#establish(others);
            }
            // The server's own release ends a waiting press too (TS 24.380 9.2.2.3.3).
            if (!why) this.tell({ type: 'FLOOR_LOST' });
            this.#forgetSession();
            this.send({
              type: 'ENDED',
              refusal: why ?? refusal('session-lost', 'The server ended the session. It will be made again.'),
            });
          },
        },
      );
    } catch (error) {
      this.send({
        type: 'ENDED',
        refusal: refusal('unreachable', `No media ports could be opened: ${messageOf(error)}.`),
      });
    }
  }

  /** Not during a call, which may be working by the addresses in the SDP. The next keep-alive checks again. */
  #giveUpIce(): void {
    const { session } = this;
    if (!this.snapshot.matches({ established: 'notInUse' })) return;
    this.#iceFailed = true;
    this.#forgetSession();
    session?.end();
    const message = 'The server answers no ICE check. The session will be made again without ICE.';
    this.send({ type: 'ENDED', refusal: refusal('session-lost', message) });
  }

  /** During a call, a re-INVITE only changes that call. */
  #reinvited(transaction: ServerTransaction, invitation: Invitation): boolean {
    const { session } = this;
    const idle = this.snapshot.matches({ established: 'notInUse' });
    if (!session || this.snapshot.matches({ established: { inUse: 'connected' } })) return false;
    this.#uri ??= session.sip.dialog.target;
    const offer = session.offerOf(transaction, invitation);
    const declining = idle ? this.#owner.admit(invitation) : 'busy';
    if (!idle) this.#owner.missed(invitation);
    if (declining) offer?.decline(declining);
    else if (offer) {
      this.#offer = offer;
      transaction.onCancel = () => this.send({ type: 'OFFER_WITHDRAWN' });
      this.send({ type: 'CALL_OFFERED' });
      this.#owner.incoming(invitation, this);
    }
    return true;
  }

  #leave(identity: string): void {
    const { session, tell } = this;
    const referral =
      session && unlessMalformed(() => this.#link.dialect.session.leave(identity, this.#facts(session)));
    if (!referral) return void this.send({ type: 'LEFT', refusal: refusal('invalid-request') });
    session.referrals.send(
      { target: this.#uri, ...referral },
      {
        accepted: () => this.tell === tell && this.send({ type: 'LEFT' }),
        failed: (why) => this.tell === tell && this.send({ type: 'LEFT', refusal: why }),
      },
    );
  }

  #facts({ sip: { dialog }, bearer, preferences }: MediaSession): SessionFacts {
    return {
      uri: this.#uri ?? dialog.target,
      callId: dialog.callId,
      localTag: dialog.localTag ?? '',
      remoteTag: dialog.remoteTag ?? '',
      // Less what the user has since withdrawn.
      preferences: {
        ...preferences,
        discreteMedia: preferences.discreteMedia && this.#link.preferences().discreteMedia,
      },
      qoe: bearer.agreement.qoe,
      floorRequest: (priority) =>
        bearer.negotiator.restate({ implicitRequest: true, ...(priority && { priority }) }, bearer.agreement),
    };
  }

  #detailsOf({ call }: Connect): Invitation {
    return {
      ...call,
      // Requests are addressed to it.
      identity: unlessMalformed(() => Uri.parse(call.identity ?? '')) && call.identity,
      caller: unlessAnonymous(call.caller),
      dispatch: this.#knowsDispatch ? call.dispatch : undefined,
    };
  }

  /** The server has answered for us already. */
  #invitationOf(connect: Connect): Invitation {
    return { ...this.#detailsOf(connect), answer: connect.override ? 'override' : 'auto', answered: true };
  }

  #verdict(connect: Connect): ConnectResult {
    const declining = this.#owner.admit(this.#invitationOf(connect));
    if (declining === 'busy') return 'busy';
    return declining || !this.session?.bearer.agreement.speech ? 'not-accepted' : 'accepted';
  }

  /** Another's call can cross our REFER. Taking it for ours would send our words to the wrong people. */
  #asked({ call }: Connect, seen: boolean): boolean {
    const request = this.#referred?.request;
    if (!request) return true;
    const caller = unlessAnonymous(call.caller)?.uri;
    if (sameCall(call.identity, request.rejoin)) return true;
    if (call.group && isGroupCall(request.type) && sameIdentity(call.group.uri, request.targets[0]))
      return true;
    // A late repeat, for the group that we have just left.
    if (call.group && seen) return false;
    if (caller)
      return (
        sameIdentity(caller, this.#link.dialect.userId) ||
        (!call.group && sameIdentity(caller, request.targets[0]))
      );
    return !call.group && (!call.type || isGroupCall(call.type) === isGroupCall(request.type));
  }

  #connect(connect: Connect | undefined): void {
    if (!this.session) return;
    const caller = unlessAnonymous(connect?.call.caller)?.uri;
    const ours = caller === undefined || sameIdentity(caller, this.#link.dialect.userId);
    this.#connected = { group: connect?.call.group?.uri, at: this.#link.platform.clock.now() };
    const requested = ours && this.#referred?.requestsFloor;
    const media: CallMedia = {
      bearer: this.session.bearer,
      details: connect && this.#detailsOf(connect),
      warnings: connect?.warning && [connect.warning],
      floor: connect?.streams?.floor === 0 ? 'uncontrolled' : requested ? 'requested' : 'none',
    };
    this.tell({ type: 'CONNECTED', media });
  }
}
