import { sendRequest } from '../sip/dialogs/dialog.ts';
import { Subscription } from '../sip/dialogs/subscription.ts';
import type { SipRequest, SipResponse } from '../sip/messages/message.ts';
import { sameIdentity, type Uri } from '../sip/messages/uri.ts';
import { registrarOf } from '../sip/registration.ts';
import type { UserAgent } from '../sip/user-agent.ts';
import { REGINFO, type RegisteredContact, readReginfo } from './reginfo.ts';

export interface WatchOwner {
  contact(): Uri;
  /** The network has answered a check. */
  confirmed(response: SipResponse): void;
  /** It has not. */
  unanswered(response: SipResponse): void;
  /** Only a REGISTER can tell whether the registration stands. */
  doubted(): void;
  shortened(seconds: number): void;
  /** The network has dropped the registration, and takes a new one. */
  lost(): void;
  /** It has dropped it, and takes none for that long, or if that is not given, at all. */
  dismissed(seconds?: number): void;
}

/** TS 24.229 5.1.1.3 */
const SUBSCRIPTION_SECONDS = 600_000;
const REFUSED_RETRY_MS = 600_000;

/**
 * Follows the radio's own registration by the reg event (RFC 3680). It also stands in for the REGISTER of a
 * keep-alive, since an IMS core may challenge each one, and each challenge wears the card.
 */
export class RegistrationWatch {
  readonly #agent: UserAgent;
  readonly #owner: WatchOwner;
  readonly #registerIsCostly: () => boolean;
  #subscription: Subscription | undefined;
  #notBefore = Number.NEGATIVE_INFINITY;
  #latest: { callId: string; version: number } | undefined;
  /** The notifier has shown our Contact, so its absence means something. */
  #listed = false;
  #checking = false;

  constructor(agent: UserAgent, owner: WatchOwner, registerIsCostly: () => boolean) {
    this.#agent = agent;
    this.#owner = owner;
    this.#registerIsCostly = registerIsCostly;
  }

  /** After each REGISTER that is granted. */
  registered(): void {
    const agent = this.#agent;
    if (this.#subscription || agent.clock.now() < this.#notBefore) return;
    const { access, identity } = agent.options;
    const own = access?.knownAs ?? identity.uri;
    const headers = [['Accept', REGINFO] as const];
    const request = {
      uri: own,
      event: 'reg',
      seconds: SUBSCRIPTION_SECONDS,
      headers,
    };
    this.#subscription = new Subscription(agent, request, {
      notified: (notify) => this.#notified(notify),
      granted: (response) => this.#endCheck(() => this.#owner.confirmed(response)),
      postponed: () => this.#doubt(),
      forgotten: () => this.#doubt(),
      ended: (refusal) => {
        this.#subscription = undefined;
        if (refusal?.local && this.#checking) return this.#endCheck(() => this.#owner.unanswered(refusal));
        // One that has served may be had again once the registration has been repaired.
        if (!this.#listed) this.#notBefore = agent.clock.now() + REFUSED_RETRY_MS;
        this.#listed = false;
        this.#doubt();
      },
    });
    this.#subscription.renew();
  }

  /** Asks whether the network still knows the radio. One of `confirmed`, `unanswered` and `doubted` follows. */
  check(): void {
    this.#checking = true;
    if (this.#subscription?.held && this.#listed) this.#subscription.refresh();
    else if (!this.#registerIsCostly()) this.#doubt();
    else {
      // Any answer shows that the way is open. The leases above find out if the registration has gone.
      sendRequest(this.#agent, 'OPTIONS', { uri: registrarOf(this.#agent) }, (response) =>
        this.#endCheck(() => this.#owner[response.local ? 'unanswered' : 'confirmed'](response)),
      );
    }
  }

  /** A REGISTER is on its way, and its answer is the one that counts. */
  cancelCheck(): void {
    this.#checking = false;
  }

  release(): void {
    this.#checking = false;
    this.#subscription?.release();
  }

  #endCheck(tell: () => void): void {
    if (!this.#checking) return;
    this.#checking = false;
    tell();
  }

  #doubt(): void {
    this.#endCheck(() => this.#owner.doubted());
  }

  #notified({ parts, callId, headers }: SipRequest): void {
    try {
      const body = parts.find(({ type }) => type === REGINFO);
      if (!body) return;
      const { version, full, contacts } = readReginfo(body.content);
      if (this.#latest?.callId === callId && version < this.#latest.version) return;
      this.#latest = { callId, version };
      this.#follow(this.#ownAmong(contacts), full);
    } finally {
      // No answer to a refresh of this subscription will be passed on.
      if (headers.qualified('Subscription-State')?.value === 'terminated') this.#doubt();
    }
  }

  /** Our Contact is listed under each of the user's identities, and they may be dropped one by one. */
  #ownAmong(contacts: readonly RegisteredContact[]): RegisteredContact | undefined {
    const { options } = this.#agent;
    const inUse = String(this.#agent.usable(options.access?.knownAs ?? options.identity.uri));
    const own = contacts.filter(({ uri }) => sameIdentity(uri, String(this.#owner.contact())));
    const underInUse = own.filter(({ aor }) => sameIdentity(aor, inUse));
    const telling = underInUse.length > 0 ? underInUse : own;
    return telling.find(({ active }) => active) ?? telling[0];
  }

  /** TS 24.229 5.1.1.5A and 5.1.1.7 */
  #follow(own: RegisteredContact | undefined, full: boolean): void {
    const owner = this.#owner;
    if (own?.active) {
      this.#listed = true;
      if (own.event === 'shortened' && own.expires !== undefined) owner.shortened(own.expires);
    } else if (own || (full && this.#listed)) {
      this.#listed = false;
      this.#checking = false;
      if (own?.event === 'rejected') owner.dismissed();
      else if (own?.event === 'probation' && own.retryAfter) owner.dismissed(own.retryAfter);
      else owner.lost();
    }
  }
}
