import type { Platform } from '../common/platform.ts';
import { identityOf, sameIdentity } from '../sip/messages/uri.ts';
import type { GroupPolicy, LabOptions, UserPolicy } from './options.ts';
import { Rejection } from './rejection.ts';
import { Subscriber } from './subscriber.ts';

/** With no list of users, this many strangers are remembered. */
const MOST_USERS = 10_000;

/** Users and groups. */
export class Directory {
  readonly #create: (policy: UserPolicy) => Subscriber;
  #options: LabOptions;
  readonly #subscribers = new Map<string, Subscriber>();

  constructor(platform: Platform, options: LabOptions, onGone: (subscriber: Subscriber) => void) {
    this.#create = (policy) => new Subscriber(platform, policy, onGone);
    this.#options = options;
    this.reconfigure(options);
  }

  /** A user who is still known keeps their registration and their calls. */
  reconfigure(options: LabOptions): void {
    this.#options = options;
    const listed = new Map(options.users.map((user) => [identityOf(user.uri), user]));
    for (const [key, subscriber] of this.#subscribers) {
      const policy = listed.size === 0 ? { ...options.anyUser, uri: key } : listed.get(key);
      if (policy) subscriber.policy = policy;
      else {
        subscriber.forget();
        this.#subscribers.delete(key);
      }
    }
    for (const [key, user] of listed)
      if (!this.#subscribers.has(key)) this.#subscribers.set(key, this.#create(user));
  }

  get everyone(): Subscriber[] {
    return [...this.#subscribers.values()];
  }

  /** By public identity or MCPTT ID. One who has signed in on another's device is found there. */
  find(uri: string): Subscriber | undefined {
    const own = this.#subscribers.get(identityOf(uri));
    if (own?.settings.state) return own;
    const others = this.everyone.filter((each) => each.isAmong([uri]));
    return others.find(({ settings }) => settings.state?.signedIn) ?? own ?? others[0];
  }

  /** The sender of a request, who is taken on at first sight if no users are listed. */
  admit(uri: string): Subscriber | undefined {
    const key = identityOf(uri);
    const open = this.#options.users.length === 0 && this.#subscribers.size < MOST_USERS;
    if (open && !this.#subscribers.has(key)) {
      this.#subscribers.set(key, this.#create({ ...this.#options.anyUser, uri: key }));
    }
    return this.#subscribers.get(key);
  }

  /** The user whose SIM derives this identity from its IMSI. It is barred from all but REGISTER (TS 23.003 13.4B). */
  byTemporaryIdentity(uri: string): Subscriber | undefined {
    if (this.#subscribers.has(identityOf(uri))) return undefined;
    return this.everyone.find(
      ({ policy: { aka } }) => aka?.privateIdentity && sameIdentity(`sip:${aka.privateIdentity}`, uri),
    );
  }

  listedGroup(uri: string): GroupPolicy | undefined {
    return this.#options.groups.find((group) => sameIdentity(group.uri, uri));
  }

  /** The group, if the user may use it. */
  groupFor(subscriber: Subscriber, uri: string): GroupPolicy {
    const { groups, anyGroup } = this.#options;
    const group = groups.length === 0 ? { ...anyGroup, uri: identityOf(uri) } : this.listedGroup(uri);
    if (!group) throw new Rejection('no-group');
    if (group.disabled) throw new Rejection('group-disabled');
    if (group.members && !subscriber.isAmong(group.members)) throw new Rejection('not-a-member');
    return group;
  }

  /** Those whom a call to the group invites: in service, and affiliated where the dialect has that. */
  reachable({ uri, members }: GroupPolicy): Subscriber[] {
    return this.everyone.filter((subscriber) => {
      const dialect = subscriber.settings.state?.dialect;
      return (
        dialect &&
        (!members || subscriber.isAmong(members)) &&
        (!dialect.affiliates || subscriber.isAffiliated(uri))
      );
    });
  }
}
