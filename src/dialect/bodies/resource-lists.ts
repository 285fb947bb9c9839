import { findPart, type Part } from '../../sip/messages/body.ts';
import { optional } from '../../sip/messages/headers.ts';
import { element, parseXml, xmlBoolean, xmlPart } from './xml.ts';

export const RESOURCE_LISTS = 'application/resource-lists+xml';
const NAMESPACE = 'urn:ietf:params:xml:ns:resource-lists';
const COPY_CONTROL = 'urn:ietf:params:xml:ns:copycontrol';

/** RFC 4826, with the attributes of RFC 5364. */
export interface ListEntry {
  readonly uri: string;
  readonly copyControl?: string;
  readonly anonymize?: boolean;
  readonly count?: number;
}

export function resourceList(
  entries: readonly ListEntry[],
  { id, disposition = 'recipient-list' }: { id?: string; disposition?: string } = {},
): Part {
  const extended = entries.some(
    (entry) => (entry.copyControl ?? entry.anonymize ?? entry.count) !== undefined,
  );
  const list = entries.map((entry) =>
    element('entry', {
      uri: entry.uri,
      'cp:copyControl': entry.copyControl,
      'cp:anonymize': entry.anonymize,
      'cp:count': entry.count,
    }),
  );
  const root = element(
    'resource-lists',
    { xmlns: NAMESPACE, 'xmlns:cp': extended ? COPY_CONTROL : undefined },
    element('list', {}, ...list),
  );
  return xmlPart(RESOURCE_LISTS, root, [
    ...optional('Content-ID', id && `<${id}>`),
    ['Content-Disposition', disposition],
  ]);
}

export function readResourceList(parts: readonly Part[]): ListEntry[] | undefined {
  const part = findPart(parts, RESOURCE_LISTS);
  if (!part) return undefined;
  return parseXml(part.content, 'resource-lists', NAMESPACE)
    .all('entry')
    .map(({ attributes }) => ({
      uri: attributes.get('uri') ?? '',
      copyControl: attributes.get('copyControl'),
      anonymize: xmlBoolean(attributes.get('anonymize')),
      count: Number(attributes.get('count')) || undefined,
    }));
}
