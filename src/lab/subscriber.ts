import { Countdown } from '../common/clock.ts';
import type { Fix } from '../common/location.ts';
import type { Platform } from '../common/platform.ts';
import type { PocSettings } from '../dialect/bodies/poc-settings.ts';
import type { Party } from '../dialect/call.ts';
import type { Presence } from '../dialect/mcptt/presence.ts';
import type { Destination } from '../sip/dialogs/dialog.ts';
import type { Notifier } from '../sip/dialogs/notifier.ts';
import type { Address } from '../sip/messages/address.ts';
import { sameIdentity, Uri } from '../sip/messages/uri.ts';
import type { Hop } from '../sip/transport/hop.ts';
import type { ServerDialect } from './dialects/server-dialect.ts';
import type { GroupPolicy, UserPolicy } from './options.ts';
import { PublishedState } from './published-state.ts';

interface Binding {
  readonly contact: Address;
  readonly flow: Hop;
  readonly callId: string;
}

/** RFC 3680 5.1 */
export type BindingEvent = 'registered' | 'refreshed' | 'shortened' | EndOfBinding;
type EndOfBinding = 'unregistered' | 'expired' | 'deactivated' | 'rejected';

export interface ServiceSettings extends PocSettings {
  readonly dialect: ServerDialect;
  readonly mcpttId?: string;
  /** Whom the identity server's token was issued to, and when it expires. */
  readonly signedIn?: { readonly user: UserPolicy; readonly until: number };
}

/** What the lab holds about one user. */
export class Subscriber {
  policy: UserPolicy;
  readonly settings: PublishedState<ServiceSettings>;
  readonly affiliation: PublishedState<Presence>;
  readonly watchers = new Set<Notifier>();
  readonly documentWatchers = new Set<Pick<Notifier, 'terminate' | 'abandon'> & { review(): void }>();
  readonly registrationWatchers = new Set<{ changed(event: BindingEvent): void; abandon(): void }>();
  binding: Binding | undefined;
  /** The group to which the user's emergency alert stands. It outlasts their device. */
  alert: GroupPolicy | undefined;
  location: Fix | undefined;
  /** As the user gave it. The policy's comes first. */
  nickName: string | undefined;
  readonly #platform: Platform;
  readonly #expiry: Countdown;
  readonly #tokenExpiry: Countdown;
  readonly #onGone: (subscriber: Subscriber) => void;
  #boundUntil = 0;

  /** @param onGone ends the sessions and calls of a device that is gone */
  constructor(platform: Platform, policy: UserPolicy, onGone: (subscriber: Subscriber) => void) {
    this.#onGone = onGone;
    this.policy = policy;
    this.#platform = platform;
    this.#expiry = new Countdown(platform.clock);
    this.affiliation = new PublishedState(platform, () => {
      for (const watcher of this.watchers) watcher.changed();
    });
    this.#tokenExpiry = new Countdown(platform.clock);
    this.settings = new PublishedState(platform, () => this.#settingsChanged());
  }

  /** How bodies and floor messages name the user. */
  get party(): Party {
    const user = this.settings.state?.signedIn?.user;
    const { mcpttId, uri, name } = user ?? this.policy;
    return { uri: mcpttId ?? this.settings.state?.mcpttId ?? uri, name: name ?? this.nickName };
  }

  get destination(): Destination {
    const to = Uri.parse(this.policy.uri);
    return { uri: this.binding?.contact.uri ?? to, to, flow: this.binding?.flow };
  }

  get secondsBound(): number {
    return Math.round((this.#boundUntil - this.#platform.clock.now()) / 1000);
  }

  /** The radio has shown that it can be in several calls at once. */
  get scans(): boolean {
    return (
      Boolean(this.settings.state?.simultaneousSessions) || (this.affiliation.state?.groups.length ?? 0) > 1
    );
  }

  isAmong(uris: readonly string[] | undefined): boolean {
    return (
      uris?.some((uri) => sameIdentity(uri, this.policy.uri) || sameIdentity(uri, this.party.uri)) ?? false
    );
  }

  isAffiliated(group: string): boolean {
    return this.affiliation.state?.groups.some((each) => sameIdentity(each.group, group)) ?? false;
  }

  bind(binding: Binding, seconds: number, event: 'refreshed' | 'shortened' = 'refreshed'): void {
    this.binding = binding;
    this.#boundUntil = this.#platform.clock.now() + 1000 * seconds;
    this.#expiry.start(1000 * seconds, () => this.forget('expired'));
    for (const watcher of this.registrationWatchers) watcher.changed(event);
  }

  /** The device is gone. */
  forget(event: EndOfBinding = 'deactivated'): void {
    for (const watcher of this.registrationWatchers) watcher.changed(event);
    this.#expiry.stop();
    this.#tokenExpiry.stop();
    for (const watcher of [...this.watchers, ...this.documentWatchers]) watcher.terminate('deactivated');
    this.settings.clear();
    this.affiliation.clear();
    this.#onGone(this);
    this.binding = undefined;
  }

  #settingsChanged(): void {
    const { state } = this.settings;
    const { clock, log } = this.#platform;
    this.#tokenExpiry.stop();
    // Logging off drops the affiliations too (TS 24.379 7.3.5).
    if (!state) this.affiliation.clear();
    if (!state?.signedIn) return;
    this.#tokenExpiry.start(state.signedIn.until - clock.now(), () => {
      log.info({ user: this.policy.uri }, 'token expired');
      this.settings.clear();
    });
  }
}
