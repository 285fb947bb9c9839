import { createHash } from 'node:crypto';
import type { Group } from '../documents/group.ts';
import type { InitialConfiguration } from '../documents/initial-configuration.ts';
import type { ServiceConfiguration } from '../documents/service-configuration.ts';
import type { UeConfiguration } from '../documents/ue-configuration.ts';
import { type Fetched, isSameUser } from './document-server.ts';
import type { Profiles } from './profiles.ts';

/** Raise it when a reader's result changes. Documents are stored as they were read, so that a start parses no XML. */
const DOCUMENTS_VERSION = 1;
/** Of all groups together. The groups that are listened to are fetched first, so theirs are the ones kept. */
const MOST_MEMBERS = 2000;

/** What the radio has of the operator's documents. */
export interface Documents {
  /** A hash of where the initial configuration comes from. */
  readonly source: string;
  /** A hash of where the others came from. Their entity tags mean nothing elsewhere. */
  readonly locations?: string;
  readonly initial?: Fetched<InitialConfiguration>;
  /** Whose the rest are. */
  readonly user?: string;
  readonly profiles?: Profiles;
  readonly ue?: Fetched<UeConfiguration>;
  readonly service?: Fetched<ServiceConfiguration>;
  readonly groups: ReadonlyMap<string, Fetched<Group>>;
}

const checkOf = (json: string): string => createHash('sha256').update(json).digest('hex');
const FILE = /^\{"version":(\d+),"check":"(\w+)","documents":(.*)\}\s*$/s;

export function encodeDocuments(documents: Documents): string {
  const json = JSON.stringify({ ...documents, groups: [...documents.groups] });
  return `{"version":${DOCUMENTS_VERSION},"check":"${checkOf(json)}","documents":${json}}\n`;
}

/** Throws if the text is damaged. The check vouches for the shape, since only this module writes one. */
export function decodeDocuments(text: string): Documents {
  const [, version, check, json = ''] = FILE.exec(text) ?? [];
  if (check !== checkOf(json)) throw new Error('its check does not match');
  if (Number(version) !== DOCUMENTS_VERSION) throw new Error(`it is in format ${version}`);
  const stored = JSON.parse(json);
  return { ...stored, groups: new Map(stored.groups) };
}

/** Whether two results of a reader say the same. One that was stored has lost its undefined keys. */
export const saySame = (a: unknown, b: unknown): boolean =>
  a === b || JSON.stringify(a) === JSON.stringify(b);

const untagged = <Value>({ value }: Fetched<Value>): Fetched<Value> => ({ value });
const eachUntagged = <Value>(all: Iterable<[string, Fetched<Value>]>) =>
  [...all].map(([key, fetched]) => [key, untagged(fetched)] as const);

/** The same documents, to be used until they have been fetched from their new places. */
export const movedTo = (documents: Documents, locations: string): Documents =>
  documents.locations === locations
    ? documents
    : {
        ...documents,
        locations,
        profiles: documents.profiles && Object.fromEntries(eachUntagged(Object.entries(documents.profiles))),
        ue: documents.ue && untagged(documents.ue),
        service: documents.service && untagged(documents.service),
        groups: new Map(eachUntagged(documents.groups)),
      };

/** A group with no more members than there is room for. The user's own entry always stays. */
export function withinRoom(
  { groups, user }: Documents,
  uri: string,
  fetched: Fetched<Group>,
): Fetched<Group> {
  let room = MOST_MEMBERS;
  for (const [each, { value }] of groups) if (each !== uri) room -= value.members.length;
  const { members } = fetched.value;
  if (members.length <= room) return fetched;
  const kept = members.filter((member, at) => at < room || isSameUser(member.uri, user));
  return { ...fetched, value: { ...fetched.value, members: kept } };
}
