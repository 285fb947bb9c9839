import { type Endpoint, sameEndpoint } from '../common/network.ts';
import type { IceComponent, IcePort } from './ice/component.ts';

/** Whose packets a port takes, beside those from the very address and port in the SDP. */
export interface SourceRule {
  /** Nobody's: the peer must send from the port that it advertised. */
  readonly symmetric?: boolean;
  /** The peer may be behind NAT, and is answered where its packets come from (RFC 7362). */
  readonly latch?: {
    /** Where the peer's signalling comes from, unless a proxy hides that. */
    signalledFrom(): string | undefined;
    /** The ports of the session that have latched. They add and remove themselves. */
    readonly ports: Set<FarEnd>;
  };
  /** Those that ICE has proved, where both ends agree to it. */
  readonly ice?: (port: IcePort) => IceComponent;
}

/** What a datagram shows of its sender. Only SRTP proves anything. A `report` is RTCP that asks for nothing. */
export type Evidence = 'keep-alive' | 'report' | 'plain' | 'authentic';

/** No packet from a NAT's old mapping is overtaken by more. */
const REORDERING_MS = 2000;
/** A radio sends the keep-alives of all its ports at once. */
const TOGETHER_MS = 250;
/** After this long a source is taken to be gone, for a peer whose ports each have their own timer. */
const SILENT_MS = 60_000;

/** The other end of one port: whom it hears, and where it sends. */
export class FarEnd {
  readonly advertised: Endpoint;
  readonly #rule: SourceRule;
  #source: Endpoint | undefined;
  /** By ICE. It holds until a latch moves. */
  #selected: Endpoint | undefined;
  #proven = false;
  #left: { source: Endpoint; at: number } | undefined;
  #sourceHeardAt = 0;
  /** Who last sent a keep-alive or a report. */
  #last: { source: Endpoint; at: number } | undefined;

  constructor(advertised: Endpoint, rule: SourceRule) {
    this.advertised = advertised;
    this.#rule = rule;
  }

  get destination(): Endpoint {
    return this.#selected ?? this.#source ?? this.advertised;
  }

  /** What is sent now may be going to a private address. */
  get unlatched(): boolean {
    return this.#rule.latch !== undefined && !this.#source;
  }

  admits(from: Endpoint, evidence: Evidence): boolean {
    const { latch, symmetric } = this.#rule;
    const atHome = from.address === this.advertised.address;
    if (!latch) {
      // A peer may send from another port than it listens on, until it has shown that it does not.
      const pinned = symmetric || (this.#source && evidence !== 'authentic');
      return atHome && (!pinned || from.port === this.advertised.port);
    }
    if (atHome || from.address === this.#source?.address) return true;
    // Restricted latching (RFC 7362 5). Behind a proxy, the first address keeps the port unless another has the key.
    const signalled = latch.signalledFrom();
    return signalled === undefined ? !this.#source || evidence === 'authentic' : from.address === signalled;
  }

  /** Notes a datagram that was admitted. */
  heard(from: Endpoint, evidence: Evidence, now: number): void {
    if (!this.#rule.latch) {
      if (evidence !== 'keep-alive' && sameEndpoint(from, this.advertised)) this.#source = from;
      return;
    }
    if (this.#proven && evidence !== 'authentic') return;
    const { ports } = this.#rule.latch;
    ports.add(this);
    const idle = evidence === 'keep-alive' || evidence === 'report';
    if (idle) this.#last = { source: from, at: now };
    // A session that a restart has ended still sends keep-alives and reports to its old ports. If one of those is
    // ours now, and its radio is behind the same NAT, only this tells the two apart: the stray comes alone.
    const settled = this.#source && now - this.#sourceHeardAt < SILENT_MS;
    if (!idle || !settled || sameEndpoint(from, this.destination)) this.#latch(from, evidence, now);
    if ([...ports].every((port) => port.#last && now - port.#last.at < TOGETHER_MS))
      for (const port of ports) port.#followLast(now);
  }

  /** Takes the result of ICE, or forgets it. */
  select(remote: Endpoint | undefined, now: number): void {
    this.#selected = remote;
    if (!remote || !this.#rule.latch) return;
    this.#rule.latch.ports.add(this);
    this.#source = remote;
    this.#sourceHeardAt = now;
  }

  close(): void {
    this.#rule.latch?.ports.delete(this);
  }

  #followLast(now: number): void {
    if (this.#last && !this.#proven && now - this.#sourceHeardAt >= TOGETHER_MS)
      this.#latch(this.#last.source, 'keep-alive', now);
  }

  #latch(from: Endpoint, evidence: Evidence, now: number): void {
    const left = this.#left;
    const straggler = left && now - left.at < REORDERING_MS && sameEndpoint(from, left.source);
    const firstProof = evidence === 'authentic' && !this.#proven;
    if (straggler && !firstProof) return;
    if (this.#source && !sameEndpoint(from, this.#source)) this.#left = { source: this.#source, at: now };
    this.#source = from;
    this.#selected = undefined;
    this.#sourceHeardAt = now;
    this.#proven = evidence === 'authentic';
  }
}
