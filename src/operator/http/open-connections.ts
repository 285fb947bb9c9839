import type { Duplex } from 'node:stream';
import type { Clock } from '../../common/clock.ts';

/** Shorter than most servers wait, and than any NAT does. */
const IDLE_MS = 4000;

/** Idle connections, kept so that a run of requests costs one handshake. */
export class OpenConnections {
  readonly #clock: Clock;
  readonly #kept = new Map<Duplex, { readonly route: string; forget(): void }>();

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  keep(route: string, stream: Duplex | undefined): void {
    if (!stream?.writable) return void stream?.destroy();
    const drop = (): void => {
      forget();
      stream.destroy();
    };
    const timer = this.#clock.after(IDLE_MS, drop);
    const forget = (): void => {
      timer.cancel();
      stream.off('data', drop).off('close', drop);
      this.#kept.delete(stream);
    };
    // What a server sends unasked would be taken for the next answer.
    stream.on('data', drop).on('close', drop);
    this.#kept.set(stream, { route, forget });
  }

  take(route: string): Duplex | undefined {
    const [stream, kept] = [...this.#kept].find(([, each]) => each.route === route) ?? [];
    kept?.forget();
    return stream;
  }

  close(): void {
    for (const [stream, { forget }] of this.#kept) {
      forget();
      stream.destroy();
    }
  }
}
