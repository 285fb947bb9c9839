import { unlessMalformed } from '../../common/errors.ts';
import { type Endpoint, sameEndpoint } from '../../common/network.ts';
import type { ComponentTerms, IceComponent, IcePort } from './component.ts';
import { answerCheck } from './responder.ts';
import { parseStun } from './stun.ts';

/** A server's end (RFC 8445 2.5). It only answers, and sends its media to where the latest nomination came from. */
export class LiteComponent implements IceComponent {
  readonly checking = false;
  readonly #port: IcePort;
  #terms: ComponentTerms | undefined;
  #nominated: Endpoint | undefined;

  constructor(port: IcePort) {
    this.#port = port;
  }

  configure(terms: ComponentTerms | undefined, moved: boolean): void {
    this.#terms = terms;
    if (!terms || moved) this.#nominated = undefined;
  }

  receive(data: Buffer, from: Endpoint): void {
    const local = this.#terms?.local;
    const request = unlessMalformed(() => parseStun(data));
    if (!local || request?.kind !== 'request') return;
    const passed = answerCheck(
      { port: this.#port, local, controlling: false },
      request,
      from,
      this.knows(from),
    );
    if (!passed || !request.useCandidate) return;
    this.#nominated = from;
    this.#port.select(from, false);
  }

  knows(from: Endpoint): boolean {
    return [this.#nominated, ...(this.#terms?.candidates ?? [])].some(
      (each) => each && sameEndpoint(each, from),
    );
  }

  keepAlive(): boolean {
    return false;
  }
}
