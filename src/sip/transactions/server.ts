import {
  type Content,
  mergeContent,
  responseTo,
  type SipRequest,
  type SipResponse,
} from '../messages/message.ts';
import type { Hop } from '../transport/hop.ts';
import { T2, T4, TRANSACTION_TIMEOUT } from './timers.ts';
import { Transaction, type TransactionHost } from './transaction.ts';

type State = 'proceeding' | 'accepted' | 'completed' | 'confirmed';

interface ServerHost extends TransactionHost {
  /** Added to every response. */
  readonly stamp: Content;
  /** For the To of a response that needs one. */
  readonly tag: string;
}

export abstract class ServerTransaction extends Transaction<State> {
  readonly tag: string;
  /** Called when a CANCEL has ended the request, after its 487. */
  onCancel: (() => void) | undefined;
  /** Called when the final response has been sent, whoever sent it. */
  onFinal: (() => void) | undefined;
  cancelled = false;
  protected last: SipResponse | undefined;
  readonly #stamp: Content;

  constructor(host: ServerHost, request: SipRequest, source: Hop) {
    super(host, request, source, 'proceeding');
    this.tag = host.tag;
    this.#stamp = host.stamp;
  }

  /** No final response has been sent. */
  get pending(): boolean {
    return this.state === 'proceeding';
  }

  /** Of the latest response. */
  get status(): number | undefined {
    return this.last?.status;
  }

  /** Does nothing once a final response has been sent. */
  respond(status: number, content?: Content): void {
    if (!this.pending) return;
    const tag = status === 100 ? undefined : this.tag;
    this.last = responseTo(this.request, status, tag, mergeContent(content, this.#stamp));
    this.resend();
    if (status < 200) return;
    this.finished(this.last);
    this.onFinal?.();
  }

  /** For a CANCEL (RFC 3261 9.2), or a peer that has otherwise given up. */
  cancel(status = 487): void {
    if (!this.pending) return;
    this.cancelled = true;
    this.respond(status);
    this.onCancel?.();
  }

  resend(): void {
    if (this.last) this.host.transport.respond(this.last, this.hop);
  }

  /** The request came again. */
  repeated(): void {
    if (this.state === 'proceeding' || this.state === 'completed') this.resend();
  }

  protected abstract finished(response: SipResponse): void;
}

/** RFC 3261 17.2.1, as corrected by RFC 6026 7.1. The session, not this, repeats a 2xx. */
export class InviteServerTransaction extends ServerTransaction {
  /** Stops the peer's repeats, unless the user of the stack has answered already. */
  trying(): void {
    if (!this.last) this.respond(100);
  }

  /** Returns false for an ACK that belongs to a 2xx, and so to the dialog. */
  acknowledged(): boolean {
    if (this.state === 'accepted') return false;
    if (this.state === 'completed') this.linger('confirmed', this.reliable ? 0 : T4); // I
    return true;
  }

  protected finished(response: SipResponse): void {
    this.linger(response.ok ? 'accepted' : 'completed', TRANSACTION_TIMEOUT); // L, H
    if (!response.ok && !this.reliable) this.repeats.start(() => this.resend(), T2); // G
  }
}

/** RFC 3261 17.2.2. Its Trying state is `proceeding` with no response yet. */
export class NonInviteServerTransaction extends ServerTransaction {
  protected finished(): void {
    this.linger('completed', this.reliable ? 0 : TRANSACTION_TIMEOUT); // J
  }
}
