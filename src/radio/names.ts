import {
  type Alert,
  type CallDetails,
  type ClientEvent,
  type ClientStatus,
  identityOf,
  type Member,
  type Party,
} from '../client/index.ts';

export interface Contact {
  readonly name: string;
  readonly uri: string;
}

export type NamedAlert = Alert & { readonly groupName?: string };

type Call = Omit<CallDetails, 'items'> & { readonly peer?: Party; readonly members?: readonly Member[] };

const MOST_LEARNED = 1000;
const LONGEST_LEARNED = 128;

/** Many users share such an address, so it says nothing of who is behind it (RFC 3323 4.1.1.3). */
const isAnonymous = (identity: string): boolean =>
  /^sips?:anonymous@|[@:]anonymous\.invalid$/i.test(identity);

/** Puts names to addresses: the configured ones first, then the latest that the network has given. */
export class Names {
  /** By identity. */
  configured: ReadonlyMap<string, string>;
  /** In the order of their last use. */
  readonly #learned = new Map<string, string>();

  /** @param configured of two with one address, the first counts */
  constructor(configured: readonly Contact[]) {
    this.configured = new Map(configured.map(({ uri, name }) => [identityOf(uri), name] as const).reverse());
  }

  forgetLearned(): void {
    this.#learned.clear();
  }

  /** Also remembers the name that the party comes with. */
  party<Named extends Party>(party: Named): Named {
    const identity = identityOf(party.uri);
    if (isAnonymous(identity)) return party;
    const name = this.configured.get(identity) ?? this.#recall(identity, party.name);
    return name === undefined || name === party.name ? party : { ...party, name };
  }

  status(status: ClientStatus): ClientStatus & { readonly alerts: readonly NamedAlert[] } {
    const { user, call, waiting, monitoring, talker, alerts } = status;
    // Calls come first, since their members may give the talker's name.
    return {
      ...status,
      user: user.name === undefined ? this.party(user) : user,
      call: call && this.#call(call),
      waiting: waiting && this.#call(waiting),
      monitoring: monitoring.map((each) => this.#call(each)),
      talker: talker && this.party(talker),
      alerts: alerts.map((alert) => this.#alert(alert)),
    };
  }

  event(event: ClientEvent): ClientEvent {
    switch (event.type) {
      case 'call.incoming':
      case 'call.started':
        return { ...event, call: this.#call(event.call) };
      case 'call.priority':
        return event.group ? { ...event, group: this.party(event.group) } : event;
      case 'message.received':
      case 'alert.received':
        return event.from ? { ...event, from: this.party(event.from) } : event;
      case 'emergency.alert':
        return this.#alert(event);
      default:
        return event;
    }
  }

  #recall(identity: string, given: string | undefined): string | undefined {
    const name = given?.trim() ? given : this.#learned.get(identity);
    if (name === undefined || name.length > LONGEST_LEARNED) return name;
    this.#learned.delete(identity);
    this.#learned.set(identity, name);
    const [oldest = ''] = this.#learned.keys();
    if (this.#learned.size > MOST_LEARNED) this.#learned.delete(oldest);
    return name;
  }

  #call<Named extends Call>(call: Named): Named {
    const { members, group, caller, peer, invitees } = call;
    return {
      ...call,
      ...(members && { members: members.map((each) => this.party(each)) }),
      ...(group && { group: this.party(group) }),
      ...(caller && { caller: this.party(caller) }),
      ...(peer && { peer: this.party(peer) }),
      ...(invitees && { invitees: invitees.map((each) => this.party(each)) }),
    };
  }

  #alert<Named extends Alert>(alert: Named): Named & NamedAlert {
    const groupName = alert.group && this.party<Party>({ uri: alert.group }).name;
    return { ...alert, from: this.party(alert.from), ...(groupName && { groupName }) };
  }
}
