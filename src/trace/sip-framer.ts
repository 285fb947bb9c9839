import type { Flow, Observer } from './tap.ts';

/** The user agent drops a connection that goes past these. */
const LARGEST_HEAD = 32 * 1024;
const LARGEST_BODY = 64 * 1024;

/** Cuts a stream into whole SIP messages, unparsed: a secret can be found only once its pieces are together. */
class SipFramer {
  #pieces: string[] = [];
  #held = 0;
  /** The end of what is held, where a blank line may have begun. */
  #tail = '';
  /** The length of the message under way, once its head is in. */
  #length: number | undefined;
  #lost = false;

  /** Takes and gives bytes as Latin-1. Past a message with no usable length, it gives nothing more. */
  push(piece: string): string[] {
    const messages: string[] = [];
    let rest = piece;
    while (!this.#lost) {
      if (this.#held === 0) rest = rest.replace(/^[\r\n]+/, '');
      if (rest === '') break;
      this.#pieces.push(rest);
      this.#held += rest.length;
      this.#length ??= this.#measure(rest);
      if (this.#length === undefined || this.#held < this.#length) break;
      const text = this.#pieces.join('');
      messages.push(text.slice(0, this.#length));
      rest = text.slice(this.#length);
      [this.#pieces, this.#held, this.#tail, this.#length] = [[], 0, '', undefined];
    }
    if (this.#lost) this.#pieces = [];
    return messages;
  }

  #measure(added: string): number | undefined {
    const recent = this.#tail + added;
    const blank = /\n\r?\n/.exec(recent);
    this.#tail = recent.slice(-2);
    const head = blank ? this.#held - recent.length + blank.index + blank[0].length : this.#held;
    this.#lost = head > LARGEST_HEAD + 4;
    if (!blank || this.#lost) return undefined;
    const text = this.#pieces.join('').slice(0, head);
    const body = Number(/^(?:content-length|l)[ \t]*:\s*(\d+)/im.exec(text)?.[1]);
    this.#lost = !(body <= LARGEST_BODY);
    return this.#lost ? undefined : head + body;
  }
}

/** Shows an observer each SIP message of a stream whole and by itself. Datagrams pass as they are. */
export function wholeMessages(observe: Observer): Observer {
  const framers = new WeakMap<Flow, SipFramer>();
  return (flow, data) => {
    if (flow.transport === 'udp') return observe(flow, data);
    const framer = framers.get(flow) ?? new SipFramer();
    framers.set(flow, framer);
    for (const message of framer.push(Buffer.from(data).toString('latin1')))
      observe(flow, Buffer.from(message, 'latin1'));
  };
}
