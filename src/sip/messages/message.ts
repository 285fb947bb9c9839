import { MalformedError, unlessMalformed } from '../../common/errors.ts';
import { type Address, addresses, parseAddress, tagOf } from './address.ts';
import { type Part, readParts, writeParts } from './body.ts';
import { type Field, Headers } from './headers.ts';
import { reasonPhrase } from './reasons.ts';
import type { Uri } from './uri.ts';
import { parseVia, type Via } from './via.ts';

/** What the user of the stack adds to a request or response. */
export interface Content {
  readonly headers?: readonly Field[];
  readonly parts?: readonly Part[];
  /** Feature tags for the Contact (RFC 3840), each as it is written. */
  readonly tags?: readonly string[];
  /** Leaves the Contact out. */
  readonly withoutContact?: boolean;
}

export const mergeContent = (...contents: (Content | undefined)[]): Content => ({
  headers: contents.flatMap((content) => content?.headers ?? []),
  parts: contents.flatMap((content) => content?.parts ?? []),
  tags: contents.findLast((content) => content?.tags)?.tags,
});

function single<T>(headers: Headers, name: string, read: (text: string) => T): T {
  const [text, another] = headers.all(name);
  if (!text) throw new MalformedError(`missing ${name}`);
  if (another !== undefined) throw new MalformedError(`more than one ${name}`);
  try {
    return read(text);
  } catch (error) {
    throw error instanceof MalformedError ? new MalformedError(`bad ${name}: ${error.message}`) : error;
  }
}

function parseSequence(text: string): { number: number; method: string } {
  const [, digits, method] = /^(\d+)\s+(\S+)$/.exec(text) ?? [];
  if (!method || Number(digits) >= 2 ** 32) throw new MalformedError('not a number and a method');
  return { number: Number(digits), method };
}

/** The constructor checks the headers that every message must have (RFC 3261 8.1.1). */
abstract class Message {
  readonly headers: Headers;
  readonly body: Buffer;
  /** The topmost. */
  readonly via: Via;
  readonly from: Address;
  readonly to: Address;
  readonly callId: string;
  readonly cseq: { readonly number: number; readonly method: string };
  protected knownParts: readonly Part[] | undefined;

  constructor(headers: Headers, body: Buffer) {
    this.headers = headers;
    this.body = body;
    this.via = parseVia(headers.list('Via')[0] ?? '');
    this.from = single(headers, 'From', parseAddress);
    this.to = single(headers, 'To', parseAddress);
    this.callId = single(headers, 'Call-ID', String);
    this.cseq = single(headers, 'CSeq', parseSequence);
  }

  protected abstract get startLine(): string;

  /** Throws `MalformedError` for a broken multipart. */
  get parts(): readonly Part[] {
    this.knownParts ??= readParts(this.headers, this.body);
    return this.knownParts;
  }

  get contact(): Address | undefined {
    return addresses(this.headers, 'Contact')[0];
  }

  toBuffer(): Buffer {
    const headers = new Headers([
      ...this.headers.omit('Content-Length'),
      ['Content-Length', String(this.body.length)],
    ]);
    return Buffer.concat([Buffer.from(`${this.startLine}\r\n${headers}\r\n`), this.body]);
  }
}

export class SipRequest extends Message {
  readonly method: string;
  readonly uri: Uri;

  constructor(method: string, uri: Uri, headers: Headers, body: Buffer = Buffer.alloc(0)) {
    super(headers, body);
    if (this.cseq.method !== method) throw new MalformedError('CSeq names another method');
    this.method = method;
    this.uri = uri;
  }

  protected get startLine(): string {
    return `${this.method} ${this.uri} SIP/2.0`;
  }
}

export class SipResponse extends Message {
  readonly status: number;
  readonly reason: string;
  /** Made by this stack to stand for a time-out (408) or a transport error (503), as RFC 3261 8.1.3.1 says. */
  local = false;

  constructor(status: number, reason: string, headers: Headers, body: Buffer = Buffer.alloc(0)) {
    super(headers, body);
    this.status = status;
    this.reason = reason;
  }

  /** A copy that also has `part`, as if it had come in this response. */
  withPart(part: Part): SipResponse {
    const copy = new SipResponse(this.status, this.reason, this.headers, this.body);
    copy.knownParts = [...(unlessMalformed(() => this.parts) ?? []), part];
    return copy;
  }

  get ok(): boolean {
    return this.status >= 200 && this.status < 300;
  }

  protected get startLine(): string {
    return `SIP/2.0 ${this.status} ${this.reason}`;
  }
}

export type SipMessage = SipRequest | SipResponse;

/** RFC 3261 8.2.6.2. `tag` goes in To unless the request has one. */
export function responseTo(
  request: SipRequest,
  status: number,
  tag?: string,
  content: Content = {},
): SipResponse {
  const { headers, body } = writeParts(content.parts ?? []);
  const to: Field[] =
    tag && !tagOf(request.to)
      ? [['To', `${request.headers.get('To')};tag=${tag}`]]
      : request.headers.pick('To');
  const fields = [
    ...request.headers.pick('Via', 'From'),
    ...to,
    ...request.headers.pick('Call-ID', 'CSeq'),
    ...(status === 100 ? request.headers.pick('Timestamp') : []), // 8.2.6.1
    ...(content.headers ?? []),
    ...headers,
  ];
  return new SipResponse(status, reasonPhrase(status), new Headers(fields), body);
}

export const localResponse = (request: SipRequest, status: 408 | 487 | 503): SipResponse =>
  Object.assign(responseTo(request, status), { local: true });
