import type { RadioConfig } from '../../config/radio-config.ts';
import { type Refusal, refusal } from '../../dialect/refusal.ts';
import type { Group, Member } from '../../operator/documents/group.ts';
import type { InitialConfiguration } from '../../operator/documents/initial-configuration.ts';
import type { ServiceConfiguration } from '../../operator/documents/service-configuration.ts';
import type { UeConfiguration } from '../../operator/documents/ue-configuration.ts';
import type { UserProfile } from '../../operator/documents/user-profile.ts';
import type { Entry } from '../../operator/documents/values.ts';
import { isSameUser } from '../../operator/xcap/document-server.ts';
import type { Documents } from '../../operator/xcap/document-store.ts';
import { chosenProfile } from '../../operator/xcap/profiles.ts';
import { MOST_GROUPS } from '../../operator/xcap/sync.ts';
import type { Contact } from '../../radio/names.ts';
import type { Channel, Directory } from '../../radio/radio.ts';
import { nameKey } from '../../radio/targets.ts';
import type { Addresses } from './addresses.ts';

const MOST_CONTACTS = 5000;
const HIGHEST_PRIORITY = 255;

/** A group that the radio may call, with what its document says. */
export interface PlannedGroup {
  /** As the profile or the configuration lists it. Its document has that name. */
  readonly listed: string;
  readonly channel: Channel;
  readonly document?: Group;
  /** The user's own entry. */
  readonly member?: Member;
  /** Why the radio must not talk in it. */
  readonly closed?: Refusal;
}

/** What the operator's documents and the configuration come to, together. */
export interface Plan extends Directory {
  readonly initial?: InitialConfiguration;
  readonly profile?: UserProfile;
  readonly service?: ServiceConfiguration;
  readonly ue?: UeConfiguration;
  /** By identity, both as listed and as regrouped. It has the emergency groups too, which need not be channels. */
  readonly groups: ReadonlyMap<string, PlannedGroup>;
}

/** The type that the server has said a group is. It holds for as long as the group's document stays the same. */
export interface Correction {
  readonly type: Channel['type'];
  readonly document: Group | undefined;
}

function whyClosed(name: string, document: Group | undefined): Refusal | undefined {
  if (document?.protectMedia || document?.protectFloorControl)
    return refusal(
      'protection-required',
      `The operator demands end-to-end encryption on ${name}, which this radio lacks. Choose another channel.`,
    );
  return document?.disabled || document?.preconfiguredUseOnly
    ? refusal('group-disabled', `The operator allows no calls on ${name}. Choose another channel.`)
    : undefined;
}

/** Gives each name out once, and then with a number, since a name is how a channel or a contact is chosen. */
function namer(taken: readonly { name: string }[]): (name: string) => string {
  const counts = new Map(taken.map(({ name }) => [nameKey(name), 1]));
  return function unique(name): string {
    const key = nameKey(name);
    const count = (counts.get(key) ?? 0) + 1;
    counts.set(key, count);
    return count === 1 ? name : unique(`${name} (${count})`);
  };
}

/**
 * The configuration's channels come first and keep their names. The operator's follow, in the profile's order.
 * @param corrections by the group as it is listed
 */
export function planOf(
  config: RadioConfig,
  documents: Documents,
  addresses: Addresses,
  corrections: ReadonlyMap<string, Correction> = new Map(),
): Plan {
  const profile = chosenProfile(documents.profiles ?? {});
  const ue = documents.ue?.value;
  const identityOf = (uri: string | undefined): string | undefined => addresses.of(uri)?.identity;
  const implicit = new Set(profile?.implicitAffiliations.map(({ uri }) => identityOf(uri)));
  const ranks = new Map(ue?.groupPriorities.map(({ uri, priority }) => [identityOf(uri), priority]));
  const groups = new Map<string, PlannedGroup>();
  const channelName = namer(config.channel);

  function planGroup({ uri: listed, name: given }: Entry, local?: Channel): Channel[] {
    const own = addresses.of(listed);
    if (!own) return [];
    const earlier = groups.get(own.identity);
    if (!local && earlier && identityOf(earlier.listed) === own.identity) return [];
    const document = documents.groups.get(listed)?.value;
    const called = addresses.of(document?.regroupedTo) ?? own;
    const name = local?.name ?? channelName(document?.name ?? given ?? own.label);
    const invites = document && (document.inviteMembers ?? false);
    const taken = invites === undefined ? (local?.type ?? 'prearranged') : invites ? 'prearranged' : 'chat';
    const correction = corrections.get(listed);
    const type = correction && correction.document === document ? correction.type : taken;
    const closed = whyClosed(name, document);
    const isImplicit = implicit.has(own.identity);
    const channel: Channel = {
      name,
      id: local ? name : own.identity,
      group: called.uri,
      type,
      // Nobody is invited to a chat group's call.
      join: !closed && (local?.type === type ? local.join : type === 'chat'),
      scan: local?.scan ?? false,
      implicit: isImplicit,
      priority:
        local?.priority || Math.min(ranks.get(own.identity) ?? document?.priority ?? 0, HIGHEST_PRIORITY),
    };
    const member = document?.members.find(({ uri }) => isSameUser(uri, documents.user));
    const planned = { listed, channel, document, member, closed };
    if (!earlier || !local) groups.set(own.identity, planned);
    if (!groups.has(called.identity)) groups.set(called.identity, planned);
    return [channel];
  }

  const listed = [...(profile?.groups.slice(0, MOST_GROUPS) ?? []), ...(profile?.implicitAffiliations ?? [])];
  const channels = [
    ...config.channel.flatMap((local) => planGroup({ uri: local.group }, local)),
    ...listed.flatMap((entry) => planGroup(entry)),
  ];
  for (const { uri, name } of [profile?.emergencyCall, profile?.imminentPerilCall].flatMap(
    (each) => each ?? [],
  ))
    if (uri) planGroup({ uri, name });

  const contactName = namer(config.contact);
  const localContacts = new Set(config.contact.map(({ uri }) => identityOf(uri)));
  const contacts = (profile?.contacts.slice(0, MOST_CONTACTS) ?? []).flatMap(({ uri, name }): Contact[] => {
    const known = addresses.of(uri);
    return known && !localContacts.has(known.identity)
      ? [{ uri: known.uri, name: contactName(name ?? known.label) }]
      : [];
  });

  // The later wins.
  const names = new Map<string, string>();
  const learn = ({ uri, name }: Partial<Entry>): void => {
    const identity = name && identityOf(uri);
    if (identity) names.set(identity, name);
  };
  for (const { value } of documents.groups.values()) value.members.forEach(learn);
  profile?.contacts.slice(0, MOST_CONTACTS).forEach(learn);
  learn({ uri: documents.user, name: profile?.displayName });
  config.contact.toReversed().forEach(learn);
  for (const [identity, { channel }] of groups) names.set(identity, channel.name);

  return {
    initial: documents.initial?.value,
    service: documents.service?.value,
    profile,
    ue,
    groups,
    channels,
    contacts: [...config.contact, ...contacts],
    names,
  };
}

/** The new channels, except that one whose call is going on stays as it was, but for its name. */
export function keepingCalls(now: readonly Channel[], inCall: readonly Channel[]): readonly Channel[] {
  const channels = [...now];
  for (const kept of inCall) {
    const at = channels.findIndex(({ id }) => id === kept.id);
    if (at < 0) channels.push({ ...kept, name: namer(channels)(kept.name) });
    else channels[at] = { ...kept, name: channels[at]?.name ?? kept.name };
  }
  return channels;
}
