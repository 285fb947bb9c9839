import { isIP } from 'node:net';
import type { Clock } from '../common/clock.ts';
import { unlessMalformed } from '../common/errors.ts';
import type { Platform } from '../common/platform.ts';
import { findPart, SDP } from './messages/body.ts';
import type { SipMessage } from './messages/message.ts';

/** Well within the 32 s that the peer waits, and the time that a user gives a call. */
const TIMEOUT_MS = 4000;
const FRESH_MS = 60_000;
const MOST_NAMES = 4;
const MOST_KNOWN = 16;
const MOST_HELD = 32;
/** A look-up cannot be cancelled, and takes one of the four threads that also write files. */
const MOST_LOOKUPS = 2;

const HOST = /^(?:c=|a=rtcp:\d+ )IN IP[46] ([\w.-]{1,253})/gm;

/** IPv6's way to write 0.0.0.0 in SDP (RFC 6157 4.1). */
export const namesNoHost = (host: string): boolean => /(^|\.)invalid\.?$/i.test(host);

/**
 * SDP may give a host name for an address (RFC 4566 5.7). A message that does is held, with the later ones of
 * its Call-ID, until the name is resolved, so that offers and answers can still be handled in one step.
 */
export class SdpHosts {
  readonly #platform: Platform;
  readonly #clock: Clock;
  readonly #family: () => number;
  readonly #known = new Map<string, { address: string | undefined; at: number }>();
  readonly #lookups = new Map<string, Promise<void>>();
  readonly #held: { callId: string; ready: boolean; deliver(): void }[] = [];

  /** @param family of our own address, 4 or 6 */
  constructor(platform: Platform, clock: Clock, family: () => number) {
    this.#platform = platform;
    this.#clock = clock;
    this.#family = family;
  }

  /** Calls `deliver` once the message's SDP has its `addresses`: at once, as a rule. */
  resolve(message: SipMessage, deliver: () => void): void {
    const sdp = unlessMalformed(() => findPart(message.parts, SDP));
    const hosts = [...(sdp?.content.toString().matchAll(HOST) ?? [])].map(([, host = '']) => host);
    const names = [...new Set(hosts)]
      .filter((host) => !isIP(host) && !namesNoHost(host))
      .slice(0, MOST_NAMES);
    const stale = names.filter((name) => !this.#isFresh(name));
    const entry = {
      callId: message.callId,
      ready: stale.length === 0,
      deliver: () => {
        if (sdp && names.length > 0)
          sdp.addresses = new Map(names.map((name) => [name, this.#known.get(name)?.address]));
        deliver();
      },
    };
    const isNext = !this.#held.some(({ callId }) => callId === entry.callId);
    if ((entry.ready && isNext) || this.#held.length >= MOST_HELD) return void entry.deliver();
    this.#held.push(entry);
    if (entry.ready) return;
    const release = (): void => {
      timeout.cancel();
      entry.ready = true;
      this.#flush(entry.callId);
    };
    const timeout = this.#clock.after(TIMEOUT_MS, release);
    void this.#lookUpAll(stale).then(release);
  }

  /** Drops what is held. */
  close(): void {
    this.#held.length = 0;
  }

  #isFresh(name: string): boolean {
    const known = this.#known.get(name);
    return known?.address !== undefined && this.#clock.now() - known.at < FRESH_MS;
  }

  async #lookUpAll(names: readonly string[]): Promise<void> {
    for (const name of names) {
      if (!this.#lookups.has(name) && this.#lookups.size < MOST_LOOKUPS)
        this.#lookups.set(
          name,
          this.#lookUp(name).finally(() => this.#lookups.delete(name)),
        );
      await this.#lookups.get(name);
    }
  }

  /** A running call keeps its address while the name still lists it, and while DNS is down. */
  async #lookUp(name: string): Promise<void> {
    const all = await this.#platform.network.resolve(name).catch((): string[] => []);
    const found = all.filter((address) => isIP(address) === this.#family());
    const last = this.#known.get(name)?.address;
    const address = found.find((each) => each === last) ?? found[0] ?? last;
    if (!address) this.#platform.log.warn({ host: name }, 'The SDP names a host that DNS does not know.');
    this.#known.delete(name);
    this.#known.set(name, { address, at: this.#clock.now() });
    for (const old of [...this.#known.keys()].slice(0, -MOST_KNOWN)) this.#known.delete(old);
  }

  #flush(callId: string): void {
    for (const entry of this.#held.filter((each) => each.callId === callId)) {
      const index = this.#held.indexOf(entry);
      if (!entry.ready || index < 0) return;
      this.#held.splice(index, 1);
      entry.deliver();
    }
  }
}
