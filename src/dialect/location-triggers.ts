import type { Fix } from '../common/location.ts';

/** When a radio reports its position (TS 24.379 13.3). */

export interface Trigger {
  /** The server's name for it, which the report repeats. */
  readonly id: string;
  /** Seconds or metres, where it has a measure. 0 turns such a trigger off. */
  readonly value: number;
}

export interface Criteria {
  readonly period?: Trigger;
  readonly distance?: Trigger;
  /** Fires when this configuration arrives. */
  readonly configured?: Trigger;
  /** Fires when the first one does. */
  readonly logOn?: Trigger;
  /** No trigger fires sooner than this after a report. */
  readonly minimumSeconds?: number;
}

interface Configuration {
  readonly kind: 'configuration';
  /** Changes only what it mentions. Otherwise it replaces the last. */
  readonly update?: boolean;
  readonly normal: Criteria;
  readonly emergency?: Criteria;
}

export type LocationOrder = Configuration | { readonly kind: 'request'; readonly id: string };

export interface LocationReport {
  readonly fix?: Fix;
  readonly emergency: boolean;
  /** Of the request that it answers. */
  readonly id?: string;
  readonly triggers?: readonly string[];
}

/** Between two triggered reports, and between two looks at what no timer can foresee. */
const SHORTEST_MS = 5000;
const LONGEST_WAIT_MS = 24 * 3_600_000;
const EARTH_RADIUS_M = 6_371_000;

function metresBetween(a: Fix, b: Fix): number {
  const radians = (degrees: number): number => (degrees * Math.PI) / 180;
  const haversine = (degrees: number): number => Math.sin(radians(degrees) / 2) ** 2;
  const across = Math.cos(radians(a.latitude)) * Math.cos(radians(b.latitude));
  const share = haversine(b.latitude - a.latitude) + across * haversine(b.longitude - a.longitude);
  return 2 * EARTH_RADIUS_M * Math.asin(Math.sqrt(Math.min(share, 1)));
}

/** Decides which reports are due, from the server's criteria and the radio's own interval. Times are in ms. */
export class LocationTriggers {
  readonly #ownMs: number;
  #normal: Criteria = {};
  #emergency: Criteria = {};
  #configured = false;
  #events: Trigger[] = [];
  #since: number;
  #reportedAt = Number.NEGATIVE_INFINITY;
  #origin: Fix | undefined;

  /** @param ownSeconds 0 leaves the interval to the server */
  constructor(ownSeconds: number, now: number) {
    this.#ownMs = 1000 * ownSeconds || Number.POSITIVE_INFINITY;
    this.#since = now;
  }

  configure({ update, normal, emergency }: Configuration, inEmergency: boolean, now: number): void {
    if (!Number.isFinite(this.#periodMs(inEmergency))) this.#since = now;
    this.#normal = { ...(update && this.#normal), ...normal };
    this.#emergency = { ...(update && this.#emergency), ...emergency };
    const { configured, logOn } = this.#criteria(inEmergency);
    this.#events = [configured ?? [], (!this.#configured && logOn) || []].flat();
    this.#configured = true;
  }

  /** The IDs of the triggers that fire now, or undefined if no report is due. Our own interval has no ID. */
  due(fix: Fix | undefined, inEmergency: boolean, now: number): string[] | undefined {
    this.#origin ??= fix;
    if (now < this.#earliest(inEmergency)) return undefined;
    const { period, distance } = this.#criteria(inEmergency);
    const elapsed = now - this.#since;
    const moved = fix && this.#origin ? metresBetween(this.#origin, fix) : 0;
    const fired = [
      ...this.#events,
      ...(fix && period?.value && elapsed >= 1000 * period.value ? [period] : []),
      ...(distance?.value && moved >= distance.value ? [distance] : []),
    ];
    const any = fired.length > 0 || (fix && elapsed >= this.#ownMs);
    return any ? fired.flatMap(({ id }) => id || []) : undefined;
  }

  /** @param triggered the reply to a request leaves the triggers as they are */
  reported(fix: Fix | undefined, triggered: boolean, now: number): void {
    this.#reportedAt = now;
    if (!triggered) return;
    this.#events = [];
    this.#since = now;
    this.#origin = fix ?? this.#origin;
  }

  /** How long until `due` is worth asking again, or undefined if it never is. */
  wait(inEmergency: boolean, now: number): number | undefined {
    const watching = this.#events.length > 0 || this.#normal.distance?.value || this.#differsInEmergency;
    const next = Math.max(this.#since + this.#periodMs(inEmergency), this.#earliest(inEmergency));
    // What is overdue waits for a fix.
    const wait = Math.min(
      next > now ? next - now : SHORTEST_MS,
      watching ? SHORTEST_MS : Number.POSITIVE_INFINITY,
    );
    return Number.isFinite(wait) ? Math.min(wait, LONGEST_WAIT_MS) : undefined;
  }

  get #differsInEmergency(): boolean {
    return Object.keys(this.#emergency).length > 0;
  }

  /** A user in distress is never reported less for want of criteria of that kind. */
  #criteria(inEmergency: boolean): Criteria {
    return inEmergency ? { ...this.#normal, ...this.#emergency } : this.#normal;
  }

  #periodMs(inEmergency: boolean): number {
    const theirs = 1000 * (this.#criteria(inEmergency).period?.value || Number.POSITIVE_INFINITY);
    return Math.max(Math.min(theirs, this.#ownMs), SHORTEST_MS);
  }

  #earliest(inEmergency: boolean): number {
    return this.#reportedAt + Math.max(1000 * (this.#criteria(inEmergency).minimumSeconds ?? 0), SHORTEST_MS);
  }
}
