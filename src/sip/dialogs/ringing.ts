import { Countdown } from '../../common/clock.ts';
import { findPart, SDP } from '../messages/body.ts';
import { type Content, mergeContent, type SipRequest } from '../messages/message.ts';
import type { ServerTransaction } from '../transactions/server.ts';
import { Retransmission, TRANSACTION_TIMEOUT } from '../transactions/timers.ts';
import type { Dialog } from './dialog.ts';

/** A proxy gives up after three minutes without a response (RFC 3261 13.3.1.1). */
const AGAIN_MS = 60_000;
const LONGEST_EXPIRY_SECONDS = 86_400;

/** Our provisional responses to one INVITE. They are sent reliably if it requires that (RFC 3262 3). */
export class Ringing {
  readonly invite: ServerTransaction;
  /** Of an offer in a reliable response, which the PRACK answers. */
  offer: 'none' | 'made' | 'answered' = 'none';
  readonly #dialog: Dialog;
  readonly #repeats: Retransmission;
  readonly #next: Countdown;
  readonly #expiry: Countdown;
  #rseq: number;
  #unacknowledged: (() => void) | undefined;

  constructor(dialog: Dialog, invite: ServerTransaction) {
    const { clock, platform } = dialog.agent;
    this.invite = invite;
    this.#dialog = dialog;
    this.#repeats = new Retransmission(clock);
    this.#next = new Countdown(clock);
    this.#expiry = new Countdown(clock);
    this.#rseq = Math.floor(platform.random() * 2 ** 30);
    // RFC 3261 13.3.1
    const seconds = invite.request.headers.seconds('Expires');
    if (seconds) this.#expiry.start(1000 * Math.min(seconds, LONGEST_EXPIRY_SECONDS), () => invite.cancel());
  }

  /** Whether the first provisional response to this INVITE must bring an offer (RFC 3262 5). */
  static owesOffer({ headers, parts }: SipRequest): boolean {
    return headers.lists('Require', '100rel') && !findPart(parts, SDP);
  }

  send(status: number, content: Content): void {
    const { invite } = this;
    if (!invite.pending || this.#unacknowledged) return;
    const later = (): void => this.#next.start(AGAIN_MS, () => this.send(status, { ...content, parts: [] }));
    const headers = [this.#dialog.agent.allow];
    if (invite.request.headers.lists('Require', '100rel')) {
      headers.push(['Require', '100rel'], ['RSeq', String(++this.#rseq)]);
      if (findPart(content.parts ?? [], SDP)) this.offer = 'made';
      this.#unacknowledged = later;
      this.#repeats.start(() => invite.resend());
      this.#next.start(TRANSACTION_TIMEOUT, () => invite.cancel(504));
    } else later();
    this.#dialog.respond(invite, status, mergeContent(content, { headers }));
  }

  /** Returns whether the PRACK names the response that waits for one. */
  acknowledge({ headers }: SipRequest): boolean {
    const [rseq, sequence, method] = headers.get('RAck')?.split(/\s+/) ?? [];
    const next = this.#unacknowledged;
    const matches = Number(rseq) === this.#rseq && Number(sequence) === this.invite.request.cseq.number;
    if (!next || !matches || method !== 'INVITE') return false;
    this.#unacknowledged = undefined;
    this.#repeats.stop();
    if (this.offer === 'made') this.offer = 'answered';
    if (this.invite.pending) next();
    return true;
  }

  stop(): void {
    for (const timer of [this.#repeats, this.#next, this.#expiry]) timer.stop();
  }
}
