import { MalformedError } from '../../common/errors.ts';
import { type ListEntry, readResourceList } from '../../dialect/bodies/resource-lists.ts';
import { addresses } from '../../sip/messages/address.ts';
import { Headers } from '../../sip/messages/headers.ts';
import type { SipRequest } from '../../sip/messages/message.ts';
import { Uri } from '../../sip/messages/uri.ts';

export interface ReferTarget extends Omit<ListEntry, 'uri'> {
  readonly uri: Uri;
}

/** Whom a REFER names: one URI, or the entries of the list that a `cid:` points to (RFC 5368). */
export function referTargets({ headers, parts }: SipRequest): [ReferTarget, ...ReferTarget[]] {
  const [target, another] = addresses(headers, 'Refer-To');
  if (!target || another) throw new MalformedError('a REFER needs exactly one Refer-To');
  if (target.uri.scheme !== 'cid') return [{ uri: target.uri }];
  if (!headers.lists('Require', 'multiple-refer'))
    throw new MalformedError('cid: needs Require: multiple-refer');
  const id = `<${target.uri.host}>`;
  const named = parts.filter((part) => new Headers(part.headers).get('Content-ID') === id);
  const [first, ...rest] = (readResourceList(named) ?? []).map((entry) => ({
    ...entry,
    uri: Uri.parse(entry.uri),
  }));
  if (!first) throw new MalformedError('Refer-To names no list with an entry');
  return [first, ...rest];
}

export const isLeaving = (uri: Uri): boolean => uri.param('method')?.toUpperCase() === 'BYE';
