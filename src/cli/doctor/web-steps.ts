import { messageOf } from '../../common/errors.ts';
import { OperatorError } from '../../operator/error.ts';
import type { Http } from '../../operator/http/http.ts';
import type { Findings } from './findings.ts';

/** Runs checks that use the web. The first contact with each server also shows its name and its certificate good or bad. */
export class WebSteps {
  readonly http: Http;
  readonly #findings: Findings;
  readonly #reached = new Set<string>();
  /** Each later step would wait as long again for a server that is not there. */
  #failedAt: string | undefined;

  constructor(http: Http, findings: Findings) {
    this.#findings = findings;
    this.http = {
      close: () => http.close(),
      request: async (request) => {
        const response = await http.request(request);
        this.#note(request.url, request.proxy);
        return response;
      },
    };
  }

  /** @param optional the radio does without it, so a server that does not have it gets only a warning */
  async step<Result>(
    subject: string,
    run: () => Promise<Result>,
    describe: (result: Result) => string,
    optional = false,
  ): Promise<Result | undefined> {
    if (this.#failedAt) return void this.#findings.skip(subject, `${this.#failedAt} failed`);
    try {
      const result = await run();
      this.#findings.add(subject, true, describe(result));
      return result;
    } catch (error) {
      const kind = error instanceof OperatorError ? error.kind : undefined;
      const below = kind === 'dns' ? 'DNS' : kind === 'tls' ? 'TLS' : undefined;
      if (optional && kind === 'not-found')
        this.#findings.warn(`${messageOf(error)} The radio does without it.`, subject);
      else this.#findings.add(below ?? subject, false, messageOf(error));
      if (below || kind === 'timeout' || kind === 'unreachable') this.#failedAt = below ?? `the ${subject}`;
      if (below) this.#findings.skip(subject, `${below} failed`);
      return undefined;
    }
  }

  #note({ origin, host, hostname }: URL, proxy: URL | undefined): void {
    if (this.#reached.has(origin)) return;
    this.#reached.add(origin);
    if (!/^[\d.]+$|^\[/.test(hostname))
      this.#findings.add('DNS', true, `${hostname} resolves${proxy ? ` at the proxy ${proxy.host}` : ''}`);
    this.#findings.add('TLS', true, `${host} has a certificate that this radio trusts`);
  }
}
