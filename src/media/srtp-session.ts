import { createHash } from 'node:crypto';
import { type Clock, Countdown } from '../common/clock.ts';
import type { Srtp, SrtpContext } from '../srtp/cipher.ts';
import { type Protection, type SrtpKeys, sharesKey } from '../srtp/keys.ts';
import { Renumbering } from './renumbering.ts';
import { isRtcp } from './rtcp.ts';

/** An SSRC's state must last as long as its key, or its indexes could be used again. This bounds it. */
export const MOST_SOURCES = 4096;
/** Likewise for the peer's changes of key. */
const MOST_KEYS = 1024;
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

  get exhausted(): boolean {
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
    const result = this.exhausted ? undefined : this.#context[kind](packet);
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
  onKeysExhausted: () => void = () => {};
  readonly #clock: Clock;
  readonly #srtp: Srtp | undefined;
  /** Sending with one of these again would start its indexes over, and repeat the keystream. */
  readonly #sentWith = new WeakSet<object>();
  #active = false;
  #exhausted = false;
  #sender: Keyed | undefined;
  #receiver: Keyed | undefined;
  #former: Keyed | undefined;
  readonly #retirement: Countdown;
  /** Digests. Receiving with one of these afresh would let recorded packets play again. */
  readonly #receivedWith = new Set<string>();
  #numbering = new Renumbering();

  constructor({ clock, srtp }: { clock: Clock; srtp?: Srtp }) {
    this.#clock = clock;
    this.#srtp = srtp;
    this.#retirement = new Countdown(clock);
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
      if (reused) this.#exhaust();
    }
    if (!this.#receiver?.has(receive)) this.#receiveWith(srtp, receive);
  }

  /** The sequence number to send in place of this one. */
  renumber(ssrc: number, sequence: number): number {
    const live = this.#active && !this.#exhausted;
    return live ? this.#numbering.next(ssrc, sequence, this.#clock.now()) : sequence;
  }

  protect(packet: Buffer): Buffer | undefined {
    return this.#through(this.#sender, packet);
  }

  unprotect(packet: Buffer): Buffer | undefined {
    return this.#through(this.#receiver, packet) ?? this.#former?.transform(packet);
  }

  close(): void {
    for (const keyed of [this.#sender, this.#receiver, this.#former]) keyed?.close();
    this.#retirement.stop();
    this.#sender = this.#receiver = this.#former = undefined;
    this.onKeysExhausted = () => {};
  }

  #receiveWith(srtp: Srtp, keys: SrtpKeys): void {
    const digests = keys.keys.map(({ secret }) => createHash('sha256').update(secret).digest('base64'));
    const [former, last] = [this.#former, this.#receiver];
    const resumed = former?.has(keys) ? former : undefined;
    const known = this.#receivedWith;
    if (!resumed && (digests.some((each) => known.has(each)) || known.size >= MOST_KEYS))
      return void this.#exhaust();
    for (const each of digests) known.add(each);
    if (!resumed) former?.close();
    this.#receiver = resumed ?? new Keyed(srtp.open(keys, 'receive'), keys);
    this.#former = last;
    if (!last) return;
    this.#retirement.start(OLD_KEY_MS, () => {
      this.#former = undefined;
      last.close();
    });
  }

  #through(keyed: Keyed | undefined, packet: Buffer): Buffer | undefined {
    const result = keyed?.transform(packet);
    if (keyed?.exhausted) this.#exhaust();
    return result;
  }

  #exhaust(): void {
    // Not from within a send, whose caller does not expect its session to end.
    if (!this.#exhausted) queueMicrotask(() => this.onKeysExhausted());
    this.#exhausted = true;
  }
}
