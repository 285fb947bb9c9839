import * as v from 'valibot';
import { isGroupCall, Uri } from '../client/index.ts';
import { UserError, unlessMalformed } from '../common/errors.ts';
import { nearest } from '../common/schema.ts';
import type { Contact } from './names.ts';
import { address, type CallStart } from './requests.ts';

/** The user part of a SIP URI, without the signs that could start a parameter or a header. */
const USER = /^(?:sip:(?=[^.]+$))?((?:[\w.!~*'()+$=-]|%[\da-f]{2})+)$/i;

/** Equal for names that differ only in case, spacing or the way that an accent is encoded. */
export const nameKey = (name: string): string =>
  name.normalize('NFKC').trim().replace(/\s+/g, ' ').toLowerCase();

/** Turns what a user has typed as the target of a call or a message into an address. */
export class Targets {
  readonly contacts: readonly Contact[];
  readonly #channels: readonly Contact[];
  readonly #home: string | undefined;

  /** @param own the user's identities. The first that is a SIP URI gives the home domain. */
  constructor(contacts: readonly Contact[], channels: readonly Contact[], own: readonly string[]) {
    this.contacts = contacts;
    this.#channels = channels;
    const home = own.map((uri) => unlessMalformed(() => Uri.parse(uri))).find((uri) => uri?.isSip);
    this.#home = home?.identity.replace(/^sips?:(.*@)?/, '');
  }

  /** @param key names the parameter in an error */
  user(typed: string, key: string): string {
    return this.#resolve(typed, key, this.contacts, "a contact's name");
  }

  userOrGroup(typed: string, key: string): string {
    return this.#resolve(
      typed,
      key,
      [...this.contacts, ...this.#channels],
      "a contact's or a channel's name",
    );
  }

  users(typed: readonly string[], key: string): string[] {
    return typed.map((each, at) => this.user(each, `${key}[${at}]`));
  }

  /** The first target of a group call is the group. Any others are users. */
  call(start: CallStart): CallStart {
    const targets = start.targets.map((typed, at) =>
      at === 0 && isGroupCall(start.type)
        ? this.#resolve(typed, 'targets[0]', [...this.#channels, ...this.contacts], "a channel's name")
        : this.user(typed, `targets[${at}]`),
    );
    return { ...start, targets, ...(start.hidden && { hidden: this.users(start.hidden, 'hidden') }) };
  }

  #resolve(typed: string, key: string, known: readonly Contact[], kind: string): string {
    const wanted = nameKey(typed);
    const named = known.find(({ name }) => nameKey(name) === wanted);
    if (named) return named.uri;
    const user = USER.exec(typed.trim())?.[1];
    const uri = v.safeParse(address, user && this.#home ? `sip:${user}@${this.#home}` : typed);
    if (uri.success) return uri.output;
    const meant = nearest(
      typed,
      known.map(({ name }) => name),
    );
    throw new UserError(
      `${key} is not an address or ${kind}.`,
      meant ? `Did you mean "${meant}"?` : `Write it as "name" or "name@${this.#home ?? 'example.org'}".`,
    );
  }
}
