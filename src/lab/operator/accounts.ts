import { identityOf, sameIdentity, Uri } from '../../sip/messages/uri.ts';
import type { GroupPolicy, LabOptions, UserPolicy } from '../options.ts';

/** What a lab that lists no groups puts in a profile. It takes calls on any other too. */
const USUAL_GROUPS = [1, 2];

/** A list of thousands is searched for each of thousands of documents, so it is indexed once. */
function indexed<Item>(urisOf: (item: Item) => string[]) {
  const indexes = new WeakMap<readonly Item[], Map<string, Item>>();
  return (list: readonly Item[], uri: string): Item | undefined => {
    const index =
      indexes.get(list) ??
      new Map(list.flatMap((item) => urisOf(item).map((each) => [identityOf(each), item] as const)));
    indexes.set(list, index);
    return index.get(identityOf(uri));
  };
}

const userIn = indexed<UserPolicy>((user) => [mcpttIdOf(user), user.uri]);
const memberIn = indexed<string>((uri) => [uri]);
export const groupIn = indexed<GroupPolicy>(({ uri }) => [uri]);

export const mcpttIdOf = ({ mcpttId, uri }: UserPolicy): string => mcpttId ?? uri;

export const isUser = (user: UserPolicy, uri: string): boolean =>
  sameIdentity(uri, user.uri) || sameIdentity(uri, mcpttIdOf(user));

/** By public identity or MCPTT ID. */
export const userAt = ({ users, anyUser }: LabOptions, uri: string): UserPolicy | undefined =>
  users.length === 0 ? { ...anyUser, uri } : userIn(users, uri);

/** The user who signs in as `alice`, `alice@example.org` or `sip:alice@example.org`. */
export function userNamed(options: LabOptions, domain: string, name: string): UserPolicy | undefined {
  const [, user, host] = /^(?:sip:)?([\w.+~-]{1,64})(?:@([\w.-]{1,253}))?$/.exec(name) ?? [];
  if (!user) return options.users.find((each) => isUser(each, name));
  return (
    userAt(options, `sip:${user}@${host?.toLowerCase() ?? domain}`) ??
    options.users.find(
      (each) => !host && [each.uri, mcpttIdOf(each)].some((uri) => Uri.parse(uri).user === user),
    )
  );
}

export const isMember = (user: UserPolicy, { members }: GroupPolicy): boolean =>
  !members || [user.uri, mcpttIdOf(user)].some((uri) => memberIn(members, uri));

export const allGroups = ({ groups, anyGroup }: LabOptions, domain: string): readonly GroupPolicy[] =>
  groups.length > 0
    ? groups
    : USUAL_GROUPS.map((number) => ({
        ...anyGroup,
        uri: `sip:fire${number}@${domain}`,
        name: `Fire ${number}`,
      }));
