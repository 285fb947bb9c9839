import { type Field, optional } from '../../sip/messages/headers.ts';
import type { Content } from '../../sip/messages/message.ts';
import { Uri } from '../../sip/messages/uri.ts';
import { type ListEntry, resourceList } from '../bodies/resource-lists.ts';
import { NO_SUBSCRIPTION } from '../headers.ts';

export const referTo = (uri: Uri | string): Field => ['Refer-To', `<${uri}>`];

/**
 * One user is named in Refer-To. Several go in a list, with the callee's headers on each entry, since a
 * `cid:` URL cannot carry them (RFC 5368).
 */
export function referToUsers(
  entries: readonly ListEntry[],
  embedded: readonly Field[],
  cid: string,
): Content {
  const listed = entries.map((entry) => ({
    ...entry,
    uri: String(Uri.parse(entry.uri).withHeaders(embedded)),
  }));
  const [only] = listed;
  if (only && listed.length === 1 && !only.anonymize) return { headers: [referTo(only.uri)] };
  const several = listed.length > 1;
  return {
    headers: [
      referTo(`cid:${cid}`),
      ['Require', several ? 'multiple-refer, norefersub' : 'multiple-refer'],
      ...optional(NO_SUBSCRIPTION[0], several && NO_SUBSCRIPTION[1]),
    ],
    parts: [resourceList(listed, { id: cid })],
  };
}
