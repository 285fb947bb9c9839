import { type Clock, Countdown } from '../../common/clock.ts';
import { parseSeconds } from '../messages/grammar.ts';
import { type Field, optional } from '../messages/headers.ts';
import type { SipRequest, SipResponse } from '../messages/message.ts';

/** RFC 4028 4, in seconds. */
const SHORTEST_INTERVAL = 90;
const USUAL_INTERVAL = 1800;
/** For a peer that states less than the RFC allows, and may well enforce it. */
const SOONEST_REFRESH_MS = 2000;

export interface SessionTimerOptions {
  /** The interval to ask for, in seconds. */
  readonly interval?: number;
  /** Who refreshes when the peer leaves the choice to us. */
  readonly refresher?: 'us' | 'peer';
}

/** RFC 4028, for either end. */
export class SessionTimer {
  readonly #refreshing: Countdown;
  readonly #expiring: Countdown;
  readonly #actions: { refresh(): void; expire(): void };
  #interval: number;
  #minimum: number | undefined;
  #ours: boolean;
  /** The interval that the peer or a proxy has named. Without one, nobody else is timing the session. */
  #stated: number | undefined;

  constructor(clock: Clock, options: SessionTimerOptions, actions: { refresh(): void; expire(): void }) {
    this.#refreshing = new Countdown(clock);
    this.#expiring = new Countdown(clock);
    this.#actions = actions;
    this.#interval = options.interval ?? USUAL_INTERVAL;
    this.#ours = options.refresher !== 'peer';
  }

  /** For an INVITE or UPDATE of ours. */
  request(): Field[] {
    return [
      [
        'Session-Expires',
        `${Math.max(this.#interval, this.#minimum ?? 0)};refresher=${this.#ours ? 'uac' : 'uas'}`,
      ],
      ...optional('Min-SE', this.#minimum),
    ];
  }

  /** Takes a 422. Returns whether asking again can help. */
  raise(response: SipResponse): boolean {
    const minimum = response.headers.seconds('Min-SE') ?? 0;
    if (minimum <= this.#interval) return false;
    this.#minimum = minimum;
    this.#interval = minimum;
    return true;
  }

  /** Takes the 2xx to a request of ours. A peer with no timer leaves the refreshing to us (7.2). */
  accepted({ headers }: SipResponse): void {
    const granted = headers.get('Session-Expires') ?? '';
    this.#stated = parseSeconds(granted) || undefined;
    this.#interval = Math.max(this.#stated ?? this.#interval, SHORTEST_INTERVAL);
    this.#ours = !/refresher\s*=\s*uas/i.test(granted);
    this.#restart();
  }

  /** The headers of a 422, if the peer's request needs one (9). */
  static intervalTooSmall({ headers }: SipRequest): Field[] | undefined {
    const tooBrief = (headers.seconds('Session-Expires') ?? SHORTEST_INTERVAL) < SHORTEST_INTERVAL;
    return tooBrief && headers.lists('Supported', 'timer')
      ? [['Min-SE', String(SHORTEST_INTERVAL)]]
      : undefined;
  }

  /** Takes a request of the peer's as we accept it, and gives the headers for the 2xx (9). */
  accept({ headers }: SipRequest): Field[] {
    const supported = headers.lists('Supported', 'timer') || headers.lists('Require', 'timer');
    const refresher = headers.qualified('Session-Expires')?.params.get('refresher')?.toLowerCase();
    const minimum = headers.seconds('Min-SE') ?? 0;
    if (minimum > (this.#minimum ?? 0)) this.#minimum = minimum; // for our own refreshes (7.4)
    const asked = headers.seconds('Session-Expires') || undefined;
    const granted = Math.max(asked ?? this.#interval, minimum);
    this.#stated = asked || supported ? granted : undefined;
    this.#interval = Math.max(granted, SHORTEST_INTERVAL);
    this.#ours = !supported || (refresher ? refresher === 'uas' : this.#ours);
    this.#restart();
    return [
      ...optional('Require', supported && 'timer'),
      ['Session-Expires', `${granted};refresher=${this.#ours ? 'uas' : 'uac'}`],
    ];
  }

  /** Takes the refusal of a refresh, and tries again while the session lasts. */
  refused({ headers, local }: SipResponse): void {
    // A session that the peer does not time cannot expire (7.2), and the refusal shows that the peer is there.
    if (this.#stated === undefined && !local) this.#restart();
    const seconds = headers.seconds('Retry-After') ?? this.#interval / 16;
    if (this.#stated !== undefined || local || headers.has('Retry-After'))
      this.#refreshing.start(
        1000 * Math.max(Math.min(seconds, this.#interval / 2), 1),
        this.#actions.refresh,
      );
  }

  stop(): void {
    this.#refreshing.stop();
    this.#expiring.stop();
  }

  /** RFC 4028 10 */
  #restart(): void {
    const ms = 1000 * this.#interval;
    this.stop();
    const half = Math.max(500 * (this.#stated ?? this.#interval), SOONEST_REFRESH_MS);
    if (this.#ours) this.#refreshing.start(half, this.#actions.refresh);
    this.#expiring.start(this.#ours ? ms : ms - Math.min(32_000, ms / 3), this.#actions.expire);
  }
}
