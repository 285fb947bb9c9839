import { Headers } from '../messages/headers.ts';
import { localResponse, SipRequest, type SipResponse } from '../messages/message.ts';
import type { Hop } from '../transport/hop.ts';
import { T2, T4, TRANSACTION_TIMEOUT } from './timers.ts';
import { Transaction, type TransactionHost } from './transaction.ts';

export type ResponseHandler = (response: SipResponse) => void;

type State = 'trying' | 'proceeding' | 'accepted' | 'completed';

/** An ACK or CANCEL that belongs to the transaction of `invite` (RFC 3261 9.1, 17.1.1.3). */
export function companionOf(invite: SipRequest, method: 'ACK' | 'CANCEL', to = invite.headers): SipRequest {
  const headers = new Headers([
    ...invite.headers.pick('Via', 'Route', 'Max-Forwards', 'From'),
    ...to.pick('To'),
    ['Call-ID', invite.callId],
    ['CSeq', `${invite.cseq.number} ${method}`],
  ]);
  return new SipRequest(method, invite.uri, headers);
}

export abstract class ClientTransaction extends Transaction<State> {
  protected readonly handle: ResponseHandler;

  constructor(host: TransactionHost, request: SipRequest, hop: Hop, handle: ResponseHandler) {
    super(host, request, hop, 'trying');
    this.handle = handle;
  }

  get pending(): boolean {
    return this.state === 'trying' || this.state === 'proceeding';
  }

  start(): void {
    const bytes = this.request.toBuffer();
    const send = (): void => this.host.transport.send(bytes, this.hop);
    if (!this.reliable) this.repeats.start(send, this.request.method === 'INVITE' ? undefined : T2); // A, E
    this.limit(); // B, F
    send();
  }

  /** Gives the peer 64*T1 from now for its final response. */
  limit(): void {
    this.deadline.start(TRANSACTION_TIMEOUT, () => this.fail(408));
  }

  /** Fails, but not from within the call that sends another request. */
  giveUp(): void {
    this.repeats.stop();
    this.deadline.start(0, () => this.fail(503));
  }

  fail(status: 408 | 503): void {
    if (!this.pending) return;
    this.terminate();
    this.handle(localResponse(this.request, status));
  }

  abstract receive(response: SipResponse): void;
}

/** RFC 3261 17.1.1, as corrected by RFC 6026 7.2. */
export class InviteClientTransaction extends ClientTransaction {
  receive(response: SipResponse): void {
    if (response.status >= 300 && (this.pending || this.state === 'completed')) {
      this.host.transport.send(companionOf(this.request, 'ACK', response.headers).toBuffer(), this.hop);
    }
    if (this.state === 'accepted' && response.ok) this.handle(response);
    if (!this.pending) return;
    if (response.ok)
      this.linger('accepted', TRANSACTION_TIMEOUT); // M
    else if (response.status >= 300)
      this.linger('completed', this.reliable ? 0 : TRANSACTION_TIMEOUT); // D
    else if (this.state === 'trying') {
      this.state = 'proceeding';
      this.repeats.stop();
      this.deadline.stop();
    }
    this.handle(response);
  }
}

/** RFC 3261 17.1.2 */
export class NonInviteClientTransaction extends ClientTransaction {
  receive(response: SipResponse): void {
    if (!this.pending) return;
    if (response.status >= 200)
      this.linger('completed', this.reliable ? 0 : T4); // K
    else {
      this.state = 'proceeding';
      this.repeats.slowDown();
    }
    this.handle(response);
  }
}
