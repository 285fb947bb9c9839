import { MalformedError } from '../../common/errors.ts';
import { findPart, type Part } from '../../sip/messages/body.ts';
import type { Member } from '../call.ts';
import { element, kept, parseXml, type XmlElement, xmlPart } from './xml.ts';

export const CONFERENCE_INFO = 'application/conference-info+xml';
const NAMESPACE = 'urn:ietf:params:xml:ns:conference-info';
const MOST_MEMBERS = 1000;

/** Who is in a call (RFC 4575). */
export interface Roster {
  readonly version: number;
  readonly members: readonly Member[];
}

export function conferenceInfo(entity: string, { version, members }: Roster): Part {
  const users = members.map(({ uri, name, status }) =>
    element(
      'user',
      { entity: uri },
      name && element('display-text', {}, name),
      element('endpoint', { entity: uri }, element('status', {}, status)),
    ),
  );
  const root = element(
    'conference-info',
    { xmlns: NAMESPACE, entity, state: 'full', version },
    element('users', {}, ...users),
  );
  return xmlPart(CONFERENCE_INFO, root);
}

const ownText = ({ children }: XmlElement, name: string): string | undefined =>
  children.find((child) => child.name === name)?.text;

/** A user with several devices is in the call if any of them is. */
function statusOf(user: XmlElement): string | undefined {
  const statuses = user.all('endpoint').flatMap((endpoint) => ownText(endpoint, 'status') || []);
  return statuses.find((status) => status !== 'disconnected') ?? statuses[0];
}

/** Applies a notification to what is known (4.6). Gives `gap` if a partial one before it was missed. */
export function updateRoster(known: Roster | undefined, parts: readonly Part[]): Roster | 'gap' | undefined {
  const part = findPart(parts, CONFERENCE_INFO);
  if (!part) return known;
  const root = parseXml(part.content, 'conference-info', NAMESPACE);
  const version = Number(root.attributes.get('version') ?? (known?.version ?? 0) + 1);
  if (!Number.isSafeInteger(version)) throw new MalformedError('the conference version is no number');
  const partial = root.attributes.get('state') === 'partial';
  if (known && !(version > known.version)) return known;
  if (partial && version !== (known?.version ?? Number.NaN) + 1) return 'gap';

  const members = new Map(partial ? known?.members.map((member) => [member.uri, member]) : []);
  for (const user of root.all('user')) {
    const uri = kept(user.attributes.get('entity') ?? '');
    const before = members.get(uri);
    const status = kept(statusOf(user)) ?? before?.status ?? 'connected';
    const name = kept(ownText(user, 'display-text')) ?? before?.name;
    if (user.attributes.get('state') === 'deleted' || status === 'disconnected') members.delete(uri);
    else members.set(uri, { uri, name, status });
  }
  return { version, members: [...members.values()].slice(0, MOST_MEMBERS) };
}
