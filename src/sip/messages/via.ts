import { MalformedError } from '../../common/errors.ts';
import { formatHost } from '../../common/network.ts';
import { formatParams, type Params, parseQualified } from './grammar.ts';
import { parseHostPort } from './uri.ts';

export const BRANCH_COOKIE = 'z9hG4bK';

export interface Via {
  /** In upper case. */
  readonly transport: string;
  readonly host: string;
  readonly port?: number;
  readonly params: Params;
}

export function parseVia(text: string): Via {
  const { value, params } = parseQualified(text);
  const [, transport, sentBy] = /^SIP\s*\/\s*[\d.]+\s*\/\s*(\S+)\s+(\S.*)$/i.exec(value) ?? [];
  if (!transport || !sentBy) throw new MalformedError('bad Via');
  return { transport: transport.toUpperCase(), ...parseHostPort(sentBy.replace(/\s/g, '')), params };
}

export const formatVia = ({ transport, host, port, params }: Via): string =>
  `SIP/2.0/${transport} ${formatHost(host)}${port === undefined ? '' : `:${port}`}${formatParams(params)}`;
