import { findPart, type Part } from '../../sip/messages/body.ts';
import { element, parseXml, xmlPart } from '../bodies/xml.ts';
import type { Affiliation } from '../dialect.ts';

export const PIDF = 'application/pidf+xml';
const NAMESPACE = 'urn:ietf:params:xml:ns:pidf';
const EXTENSION = 'urn:3gpp:ns:mcpttPresInfo:1.0';

/** One client's affiliations (TS 24.379 9.3.1). A client publishes them with no status. */
export interface Presence {
  readonly user: string;
  readonly client: string;
  readonly groups: readonly { readonly group: string; readonly status?: Affiliation['status'] }[];
  readonly id?: string;
}

export function presence({ user, client, groups, id }: Presence): Part {
  // No prefixes: a server that ignores namespaces finds an element only by its bare name.
  const affiliations = groups.map(({ group, status }) =>
    element('affiliation', { xmlns: EXTENSION, group, status }),
  );
  const root = element(
    'presence',
    { xmlns: NAMESPACE, entity: user },
    element('tuple', { id: client }, element('status', {}, ...affiliations)),
    id && element('p-id', { xmlns: EXTENSION }, id),
  );
  return xmlPart(PIDF, root);
}

/** Reads the tuple of `client`. Some servers name the tuple after the user, so that serves too. */
export function readPresence(
  parts: readonly Part[],
  client?: string,
): (Omit<Presence, 'groups'> & { groups: Affiliation[] }) | undefined {
  const part = findPart(parts, PIDF);
  if (!part) return undefined;
  const root = parseXml(part.content, 'presence', NAMESPACE);
  const tuples = root.all('tuple');
  const idOf = (index: number): string => tuples[index]?.attributes.get('id') ?? '';
  const tuple =
    tuples.find((_, index) => client === undefined || idOf(index) === client) ??
    tuples.find((_, index) => !idOf(index).startsWith('urn:'));
  const groups = (tuple?.all('affiliation', EXTENSION) ?? []).map(({ attributes }): Affiliation => {
    const status = attributes.get('status');
    return {
      group: attributes.get('group') ?? '',
      status: status === 'affiliating' || status === 'deaffiliating' ? status : 'affiliated',
    };
  });
  return {
    user: root.attributes.get('entity') ?? '',
    client: tuple?.attributes.get('id') ?? '',
    groups,
    id: root.find('p-id', EXTENSION)?.text,
  };
}
