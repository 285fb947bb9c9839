import type { Clock } from '../common/clock.ts';
import { type Protection, type Srtp, type SrtpContext, type SrtpKeys, sharesKey } from '../common/srtp.ts';
import { Renumbering } from './renumbering.ts';
import { isRtcp } from './rtcp.ts';

/** An SSRC's state must last as long as its key, or its indexes could be used again. This bounds it. */
export const MOST_SOURCES = 4096;
/** SRTCP's, which is the shorter (RFC 3711 9.2). */
const LONGEST_LIFETIME = 2 ** 31 - 1;
/** The peer sends with its old key until it has our answer. */
const OLD_KEY_MS = 5000;

/** One direction under one set of keys. */
class Keyed {
  readonly keys: SrtpKeys;
  readonly #context: SrtpContext;
  readonly #lifetime: number;
  readonly #sources = new Set<number>();
  readonly #packets = { rtp: 0, rtcp: 0 };

  constructor(context: SrtpContext, keys: SrtpKeys) {
    this.keys = keys;
    this.#context = context;
    const stated = keys.keys.reduce((sum, { lifetime }) => sum + (lifetime ?? LONGEST_LIFETIME), 0);
    this.#lifetime = Math.min(stated, LONGEST_LIFETIME);
  }

  get spent(): boolean {
    const { rtp, rtcp } = this.#packets;
    return this.#sources.size >= MOST_SOURCES || Math.max(rtp, rtcp) >= this.#lifetime;
  }

  has({ suite, keys }: SrtpKeys): boolean {
    const own = this.keys.keys;
    const same = keys.every(({ secret, mki }, n) => secret === own[n]?.secret && mki === own[n].mki);
    return suite === this.keys.suite && keys.length === own.length && same;
  }

  transform(packet: Buffer): Buffer | undefined {
    const kind = isRtcp(packet) ? 'rtcp' : 'rtp';
    const result = this.spent ? undefined : this.#context[kind](packet);
    if (!result) return undefined;
    this.#packets[kind]++;
    this.#sources.add(packet.readUInt32BE(kind === 'rtp' ? 8 : 4));
    return result;
  }

  close(): void {
    this.#context.close();
  }
}

/** The SRTP and SRTCP of one media line, through every change of keys. */
export class SrtpSession {
  /** The keys can serve no longer and nothing passes, so the session must be made anew. Called once. */
  onSpent: () => void = () => {};
  readonly #clock: Clock;
  readonly #srtp: Srtp | undefined;
  /** Sending with one of these again would start its indexes over, and repeat the keystream. */
  readonly #sentWith = new WeakSet<object>();
  #active = false;
  #spent = false;
  #sender: Keyed | undefined;
  #receiver: Keyed | undefined;
  #former: { receiver: Keyed; until: number } | undefined;
  #numbering = new Renumbering();

  constructor({ clock, srtp }: { clock: Clock; srtp?: Srtp }) {
    this.#clock = clock;
    this.#srtp = srtp;
  }

  get active(): boolean {
    return this.#active;
  }

  /** Keys that it has already keep their rollover counters and replay lists (RFC 4568 7.1.4). */
  configure(protection: Protection | undefined): void {
    this.#active = protection !== undefined;
    if (!protection) return;
    const srtp = this.#srtp;
    if (!srtp) throw new Error('SRTP was agreed on a platform that has none');
    const { send, receive } = protection;
    if (!this.#sender?.has(send)) {
      const reused =
        send.keys.some((key) => this.#sentWith.has(key)) ||
        (this.#sender && sharesKey(send, this.#sender.keys));
      this.#sender?.close();
      this.#sender = reused ? undefined : new Keyed(srtp.open(send, 'send'), send);
      this.#numbering = new Renumbering();
      for (const key of send.keys) this.#sentWith.add(key);
      if (reused) this.#spend();
    }
    if (this.#receiver?.has(receive)) return;
    const [former, last] = [this.#former?.receiver, this.#receiver];
    this.#receiver = former?.has(receive) ? former : new Keyed(srtp.open(receive, 'receive'), receive);
    if (former !== this.#receiver) former?.close();
    // With a key in both, a packet could be played once through each.
    const overlaps = last && sharesKey(last.keys, receive);
    if (overlaps) last.close();
    this.#former = last && !overlaps ? { receiver: last, until: this.#clock.now() + OLD_KEY_MS } : undefined;
  }

  /** The sequence number to send in place of this one. */
  renumber(ssrc: number, sequence: number): number {
    const live = this.#active && !this.#spent;
    return live ? this.#numbering.next(ssrc, sequence, this.#clock.now()) : sequence;
  }

  protect(packet: Buffer): Buffer | undefined {
    return this.#through(this.#sender, packet);
  }

  unprotect(packet: Buffer): Buffer | undefined {
    const former = this.#former;
    const opened = this.#through(this.#receiver, packet);
    return (
      opened ?? (former && this.#clock.now() < former.until ? former.receiver.transform(packet) : undefined)
    );
  }

  close(): void {
    for (const keyed of [this.#sender, this.#receiver, this.#former?.receiver]) keyed?.close();
    this.#sender = this.#receiver = this.#former = undefined;
    this.onSpent = () => {};
  }

  #through(keyed: Keyed | undefined, packet: Buffer): Buffer | undefined {
    const result = keyed?.transform(packet);
    if (keyed?.spent) this.#spend();
    return result;
  }

  #spend(): void {
    // Not from within a send, whose caller does not expect its session to end.
    if (!this.#spent) queueMicrotask(() => this.onSpent());
    this.#spent = true;
  }
}
