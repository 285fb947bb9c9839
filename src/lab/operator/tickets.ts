import type { Platform } from '../../common/platform.ts';
import { randomToken } from '../../common/random.ts';

/** Past this, the oldest is forgotten. */
const MOST_TICKETS = 100_000;

/** Random strings that each stand for a value until they expire. */
export class Tickets<Value> {
  readonly #platform: Platform;
  readonly #prefix: string;
  readonly #issued = new Map<string, { value: Value; until: number }>();

  constructor(platform: Platform, prefix: string) {
    this.#platform = platform;
    this.#prefix = prefix;
  }

  issue(value: Value, seconds: number): string {
    const { random, clock } = this.#platform;
    for (const [old, { until }] of this.#issued) {
      if (until > clock.now() && this.#issued.size < MOST_TICKETS) break;
      this.#issued.delete(old);
    }
    const ticket = this.#prefix + randomToken(random) + randomToken(random);
    this.#issued.set(ticket, { value, until: clock.now() + 1000 * seconds });
    return ticket;
  }

  find(ticket: string | null | undefined): { value: Value; until: number } | undefined {
    const found = this.#issued.get(ticket ?? '');
    return found && found.until > this.#platform.clock.now() ? found : undefined;
  }

  /** Finds it, for the last time. */
  take(ticket: string | null): Value | undefined {
    const value = this.find(ticket)?.value;
    this.#issued.delete(ticket ?? '');
    return value;
  }
}
