import { MalformedError } from '../../common/errors.ts';
import { formatParams, type Params, parseQualified, quote, unquote } from './grammar.ts';
import type { Headers } from './headers.ts';
import { Uri } from './uri.ts';

/** The value of From, To, Contact, Route and their like (RFC 3261 20.10). */
export interface Address {
  readonly name?: string;
  readonly uri: Uri;
  readonly params: Params;
}

export function parseAddress(text: string): Address {
  const { value, params } = parseQualified(text);
  if (!value.endsWith('>')) return { uri: Uri.parse(value), params };
  const open = value.lastIndexOf('<');
  if (open < 0) throw new MalformedError('missing <');
  const name = unquote(value.slice(0, open).trim());
  return { name: name || undefined, uri: Uri.parse(value.slice(open + 1, -1)), params };
}

export const formatAddress = ({ name, uri, params }: Pick<Address, 'uri'> & Partial<Address>): string =>
  `${name ? `${quote(name)} ` : ''}<${uri}>${params ? formatParams(params) : ''}`;

export const addressOf = (uri: Uri, name?: string): Address => ({ uri, name, params: new Map() });

export const withTag = (address: Address, tag: string): Address => ({
  ...address,
  params: new Map(address.params).set('tag', tag),
});

export const tagOf = (address: Address): string | undefined => address.params.get('tag');

export const addresses = (headers: Headers, name: string): Address[] => headers.list(name).map(parseAddress);
