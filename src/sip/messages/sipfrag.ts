import { MalformedError } from '../../common/errors.ts';
import { findBlankLine, findPart, type Part, textPart } from './body.ts';
import { type Field, Headers } from './headers.ts';
import { reasonPhrase } from './reasons.ts';

const SIPFRAG = 'message/sipfrag';

/** How a referred request is getting on (RFC 3515 2.4.5). */
export const sipfrag = (status: number, headers: readonly Field[] = []): Part =>
  textPart(`${SIPFRAG};version=2.0`, `SIP/2.0 ${status} ${reasonPhrase(status)}\r\n${new Headers(headers)}`);

export function readSipfrag(parts: readonly Part[]): { status: number; headers: Headers } | undefined {
  const content = findPart(parts, SIPFRAG)?.content;
  if (!content) return undefined;
  const head = content.toString('utf8', 0, findBlankLine(content)?.head).trim();
  const [line, status] = /^SIP\/2\.0 ([1-6]\d\d)[^\n]*\n?/i.exec(head) ?? [];
  if (!line) throw new MalformedError('a sipfrag has no status line');
  return { status: Number(status), headers: Headers.read(head.slice(line.length)).headers };
}
