import { Countdown } from '../../common/clock.ts';
import type { Part } from '../messages/body.ts';
import type { Uri } from '../messages/uri.ts';
import type { ServerTransaction } from '../transactions/server.ts';
import type { UserAgent } from '../user-agent.ts';
import { Dialog } from './dialog.ts';

interface Resource {
  /** Its whole state now. */
  describe(): readonly Part[];
  unwatched(notifier: Notifier): void;
}

const USUAL_SECONDS = 3600;
/** Answers to a NOTIFY that end the subscription: a time-out, and those of RFC 6665 4.2.2. */
const FATAL = [404, 405, 408, 410, 416, 480, 481, 482, 483, 484, 485, 489, 501, 604];

/** The notifier of RFC 6665, for one subscription. */
export class Notifier {
  readonly #dialog: Dialog;
  readonly #event: string;
  readonly #resource: Resource;
  readonly #expiry: Countdown;
  #lapsesAt = 0;
  #sending = false;
  #next: string | undefined;

  /** Call `subscribed` with the same transaction to accept it. */
  constructor(agent: UserAgent, subscribe: ServerTransaction, resource: Resource, contact?: Uri) {
    this.#dialog = Dialog.answering(agent, subscribe, contact);
    this.#event = subscribe.request.headers.get('Event') ?? '';
    this.#resource = resource;
    this.#expiry = new Countdown(agent.platform.clock);
    this.#dialog.open({
      request: (transaction) =>
        transaction.request.method === 'SUBSCRIBE'
          ? this.subscribed(transaction)
          : transaction.respond(405, { headers: [['Allow', 'SUBSCRIBE']] }),
      abandon: () => this.#close(),
    });
  }

  subscribed(transaction: ServerTransaction): void {
    const seconds = transaction.request.headers.seconds('Expires') ?? USUAL_SECONDS;
    this.#dialog.refreshTarget(transaction.request);
    this.#dialog.respond(transaction, 200, { headers: [['Expires', String(seconds)]] });
    if (seconds === 0) return void this.terminate('timeout');
    this.#lapsesAt = this.#now + 1000 * seconds;
    this.#expiry.start(1000 * seconds, () => this.terminate('timeout'));
    this.changed();
  }

  changed(): void {
    if (this.#dialog.usage) this.#notify(`active;expires=${Math.round((this.#lapsesAt - this.#now) / 1000)}`);
  }

  terminate(reason: 'timeout' | 'noresource' | 'deactivated'): void {
    if (!this.#dialog.usage) return;
    this.#notify(`terminated;reason=${reason}`);
    this.#close();
  }

  /** Ends it, and says nothing to the subscriber. */
  abandon(): void {
    this.#close();
  }

  get #now(): number {
    return this.#dialog.agent.platform.clock.now();
  }

  /** One at a time, so that none is refused as out of order; the latest state stands for the rest. */
  #notify(state: string): void {
    this.#next = this.#sending ? state : undefined;
    if (this.#sending) return;
    this.#sending = true;
    const headers = [['Event', this.#event] as const, ['Subscription-State', state] as const];
    this.#dialog.send('NOTIFY', { headers, parts: this.#resource.describe() }, ({ status, local }) => {
      if (status < 200) return;
      this.#sending = false;
      if (local || FATAL.includes(status)) this.#close();
      else if (this.#next) this.#notify(this.#next);
    });
  }

  #close(): void {
    if (!this.#dialog.usage) return;
    this.#expiry.stop();
    this.#dialog.close();
    this.#resource.unwatched(this);
  }
}
