import { isUtf8 } from 'node:buffer';
import { MalformedError } from '../../common/errors.ts';
import { findBlankLine } from './body.ts';
import { isToken } from './grammar.ts';
import { Headers } from './headers.ts';
import { type SipMessage, SipRequest, SipResponse } from './message.ts';
import { Uri } from './uri.ts';

const LARGEST_HEAD = 32 * 1024;
const LARGEST_BODY = 64 * 1024;
/** Parameters and list items, over all headers. */
const MOST_ITEMS = 2048;

/** A message that cannot be used, with what could be read of it, so that a request can be answered. */
export class BadMessage extends MalformedError {
  readonly status: number;
  /** Absent when no answer is due: in a response, an ACK, or what is not SIP at all. */
  readonly request?: Headers;

  constructor(fault: string, head?: Head, status = 400) {
    super(fault);
    this.status = status;
    this.request = head && !/^(SIP\/|ACK )/i.test(head.startLine) ? head.headers : undefined;
  }
}

interface Head {
  readonly startLine: string;
  readonly headers: Headers;
  readonly fault?: string;
}

function readHead(bytes: Buffer): Head {
  const text = bytes.toString(isUtf8(bytes) ? 'utf8' : 'latin1');
  const end = text.indexOf('\n');
  if (end < 0) return { startLine: text, headers: new Headers() };
  return {
    startLine: structuredClone(text.slice(0, text[end - 1] === '\r' ? end - 1 : end)),
    ...Headers.read(text.slice(end + 1)),
  };
}

function contentLength(head: Head): number | undefined {
  const [length, ...others] = head.headers.all('Content-Length');
  if (length === undefined) return undefined;
  if (!/^\d+$/.test(length) || others.some((other) => other !== length)) {
    throw new BadMessage('bad Content-Length', head);
  }
  return Number(length);
}

/** Each becomes an object, a hundred times the size of its separator. */
function itemsIn({ startLine, headers }: Head): number {
  const texts = [startLine, ...headers.fields.map(([, value]) => value)];
  return texts.join('').split(/[;,&]/, MOST_ITEMS + 1).length;
}

function build(head: Head, bytes: Buffer): SipMessage {
  if (head.fault) throw new BadMessage(head.fault, head);
  if (itemsIn(head) > MOST_ITEMS) throw new BadMessage('too many parameters and list items', head, 513);
  // A view would keep the whole datagram, or the stream's buffer, for as long as the message lives.
  const body = Buffer.alloc(bytes.length);
  bytes.copy(body);
  try {
    const [, status, reason = ''] = /^SIP\/2\.0 ([1-6]\d\d)(?: ([^\r]*))?$/i.exec(head.startLine) ?? [];
    if (status) return new SipResponse(Number(status), reason, head.headers, body);
    const [, method = '', uri = '', version] = /^(\S+) (\S+) SIP\/(\d+\.\d+)$/i.exec(head.startLine) ?? [];
    if (!isToken(method)) throw new MalformedError('bad start line');
    if (version !== '2.0') throw new BadMessage('only SIP/2.0 is spoken', head, 505);
    return new SipRequest(method, Uri.parse(uri), head.headers, body);
  } catch (error) {
    if (error instanceof BadMessage || !(error instanceof MalformedError)) throw error;
    throw new BadMessage(error.message, head);
  }
}

/** The number of CR and LF bytes at the start, which RFC 3261 7.5 says to ignore. */
function leadingLineEnds(bytes: Buffer): number {
  const first = bytes.findIndex((byte) => byte !== 0x0d && byte !== 0x0a);
  return first < 0 ? bytes.length : first;
}

/** Reads the one message of a datagram. Bytes past its Content-Length are dropped (RFC 3261 18.3). */
export function parseMessage(datagram: Buffer): SipMessage {
  const bytes = datagram.subarray(leadingLineEnds(datagram));
  const blank = findBlankLine(bytes);
  const head = readHead(bytes.subarray(0, Math.min(blank?.head ?? bytes.length, LARGEST_HEAD)));
  if (!blank) throw new BadMessage('the headers do not end', head);
  if (blank.head > LARGEST_HEAD) throw new BadMessage('the headers are too large', head, 513);
  const rest = bytes.subarray(blank.body);
  const length = contentLength(head) ?? rest.length;
  if (length > rest.length) throw new BadMessage('the body is shorter than Content-Length', head);
  return build(head, rest.subarray(0, length));
}

interface StreamListener {
  message(message: SipMessage): void;
  /** @param fatal the next message cannot be found, so the connection is of no more use */
  malformed(error: BadMessage, fatal: boolean): void;
  /** A double CRLF (RFC 5626 3.5.1). */
  ping(): void;
}

/** Cuts a byte stream into messages by Content-Length. */
export class StreamParser {
  readonly #listener: StreamListener;
  #bytes: Buffer = Buffer.alloc(0);
  /** Free space that directly follows `#bytes` in memory. */
  #spare = 0;
  #searched = 0;
  #lineEnds = 0;
  #awaited: { head: Head; length: number } | undefined;
  #broken = false;

  constructor(listener: StreamListener) {
    this.#listener = listener;
  }

  push(data: Buffer): void {
    if (this.#broken) return;
    this.#append(data);
    while (!this.#broken) {
      let message: SipMessage | undefined;
      try {
        message = this.#next();
      } catch (error) {
        if (!(error instanceof BadMessage)) throw error;
        this.#listener.malformed(error, this.#broken);
        continue;
      }
      if (!message) return;
      this.#listener.message(message);
    }
  }

  /** Grows by doubling, so that a message sent a byte at a time is not copied for each byte. */
  #append(data: Buffer): void {
    const held = this.#bytes;
    const length = held.length + data.length;
    if (data.length > this.#spare) {
      const room = Buffer.alloc(length + held.length);
      held.copy(room);
      this.#bytes = room.subarray(0, length);
      this.#spare = held.length;
    } else {
      this.#bytes = Buffer.from(held.buffer, held.byteOffset, length);
      this.#spare -= data.length;
    }
    data.copy(this.#bytes, held.length);
  }

  #next(): SipMessage | undefined {
    try {
      this.#awaited ??= this.#nextHead();
    } catch (error) {
      this.#broken = true;
      throw error;
    }
    if (!this.#awaited || this.#bytes.length < this.#awaited.length) return undefined;
    const { head, length } = this.#awaited;
    this.#awaited = undefined;
    return build(head, this.#take(length));
  }

  #nextHead(): { head: Head; length: number } | undefined {
    this.#lineEnds += this.#take(leadingLineEnds(this.#bytes)).length;
    if (this.#lineEnds >= 4) this.#listener.ping();
    this.#lineEnds = this.#bytes.length > 0 ? 0 : this.#lineEnds % 4;
    const blank = findBlankLine(this.#bytes, this.#searched);
    if ((blank?.head ?? this.#bytes.length - 3) > LARGEST_HEAD) {
      throw new BadMessage('the headers are too large', readHead(this.#take(LARGEST_HEAD)), 513);
    }
    this.#searched = blank ? 0 : Math.max(0, this.#bytes.length - 3);
    if (!blank) return undefined;
    const head = readHead(this.#take(blank.body).subarray(0, blank.head));
    const length = contentLength(head);
    if (length === undefined) throw new BadMessage('missing Content-Length', head);
    if (length > LARGEST_BODY) throw new BadMessage('the body is too large', head, 413);
    return { head, length };
  }

  #take(length: number): Buffer {
    const taken = this.#bytes.subarray(0, length);
    this.#bytes = this.#bytes.subarray(length);
    return taken;
  }
}
