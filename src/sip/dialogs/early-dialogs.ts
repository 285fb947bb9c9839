import { unlessMalformed } from '../../common/errors.ts';
import { tagOf } from '../messages/address.ts';
import { findPart, type Part, SDP } from '../messages/body.ts';
import type { SipMessage, SipRequest, SipResponse } from '../messages/message.ts';
import type { Dialog } from './dialog.ts';

export const MOST_FORKS = 8;

interface Fork {
  readonly dialog: Dialog;
  /** Of the last reliable response that came in order. */
  rseq?: number;
  answer?: Part;
  /** The answer came reliably, so new offers may follow it (RFC 3311 5.1). */
  settled?: boolean;
}

const sdpOf = (message: SipMessage): Part | undefined => unlessMalformed(() => findPart(message.parts, SDP));

/** What the provisional responses to one INVITE of ours have made, for each fork (RFC 3261 13.2.2.1, RFC 3262 4). */
export class EarlyDialogs {
  readonly #dialog: Dialog;
  readonly #forks = new Map<string | undefined, Fork>();
  #sequence: number | undefined;

  constructor(dialog: Dialog) {
    this.#dialog = dialog;
  }

  /** Sends any PRACK that is due. Returns false for a response that is to be dropped. */
  provisional(response: SipResponse): boolean {
    const { status, headers, cseq } = response;
    const tag = tagOf(response.to);
    if (status === 100) return true;
    const fork = this.#forkOf(response) ?? this.#open(response);
    if (!fork) return true;
    const reliable = tag !== undefined && unlessMalformed(() => headers.lists('Require', '100rel'));
    const rseq = reliable ? headers.seconds('RSeq') : undefined;
    if (rseq !== undefined) {
      if (fork.rseq !== undefined && rseq !== fork.rseq + 1) return false;
      fork.rseq = rseq;
      fork.dialog.send('PRACK', { headers: [['RAck', `${rseq} ${cseq.number} INVITE`]] });
    }
    const sdp = sdpOf(response);
    if (sdp && !fork.settled) Object.assign(fork, { answer: sdp, settled: rseq !== undefined });
    // 199 says only that this fork has ended (RFC 6228).
    return status !== 199;
  }

  /** The 2xx, with the answer that its fork gave earlier if it brings none itself. */
  complete(response: SipResponse): SipResponse {
    const answer = this.#forkOf(response)?.answer ?? this.#forks.get(undefined)?.answer;
    return answer && !sdpOf(response) ? response.withPart(answer) : response;
  }

  /** For an UPDATE in an early dialog: moves its target, and gives the answer that its offer follows. */
  updated(update: SipRequest): Part | undefined {
    const fork = this.#forks.get(tagOf(update.from));
    fork?.dialog.refreshTarget(update);
    return fork?.settled ? fork.answer : undefined;
  }

  #forkOf(response: SipResponse): Fork | undefined {
    // The INVITE was sent again, after a challenge or a redirection.
    if (response.cseq.number !== this.#sequence) this.#forks.clear();
    this.#sequence = response.cseq.number;
    return this.#forks.get(tagOf(response.to));
  }

  #open(response: SipResponse): Fork | undefined {
    if (this.#forks.size >= MOST_FORKS) return undefined;
    const fork = { dialog: this.#dialog.established ? this.#dialog : this.#dialog.fork(response) };
    this.#forks.set(tagOf(response.to), fork);
    return fork;
  }
}
