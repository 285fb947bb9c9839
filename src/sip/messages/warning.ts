import { unlessMalformed } from '../../common/errors.ts';
import { formatHost } from '../../common/network.ts';
import { quote, unquote } from './grammar.ts';
import type { Field, Headers } from './headers.ts';

/** A Warning with the catch-all code 399 (RFC 3261 20.43). */
export const explanation = (host: string, text: string): Field => [
  'Warning',
  `399 ${formatHost(host)} ${quote(text)}`,
];

/** The quoted text of each Warning. Some servers leave out the host. */
export const warningTexts = (headers: Headers): string[] =>
  (unlessMalformed(() => headers.list('Warning')) ?? []).flatMap((warning) =>
    warning.includes('"') ? [unquote(warning.slice(warning.indexOf('"')))] : [],
  );
