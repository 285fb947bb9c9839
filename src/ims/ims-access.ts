import { messageOf, UserError } from '../common/errors.ts';
import type { Platform } from '../common/platform.ts';
import { type AkaResult, SimError } from '../sim/sim.ts';
import type { Access, AccessProblem } from '../sip/access.ts';
import {
  answerTo,
  type Challenge,
  challengesIn,
  DigestClient,
  type DigestParams,
  formatDigest,
  isAka,
  strength,
} from '../sip/digest.ts';
import { type Field, optional } from '../sip/messages/headers.ts';
import type { SipMessage, SipRequest, SipResponse } from '../sip/messages/message.ts';
import type { Uri } from '../sip/messages/uri.ts';
import type { Hop } from '../sip/transport/hop.ts';
import type { Transport } from '../sip/transport/transport.ts';
import { isVersion2, passwordOf, readNonce } from './aka.ts';
import { notOffered, type SecurityAgreement } from './security-agreement.ts';

export interface AccessOptions {
  readonly knownAs: Uri;
  readonly privateIdentity: string;
  readonly domain: string;
  readonly password?: string;
  /** Absent without a SIM. */
  readonly authenticate?: (rand: Buffer, autn: Buffer) => Promise<AkaResult>;
  readonly agreement?: SecurityAgreement;
  accessNetwork(): string | undefined;
  /** Whether a REGISTER that only asks may go through AKA, which would unsettle a registration elsewhere. */
  answersQueries(): boolean;
  /** The network has refused a REGISTER. */
  refused(): void;
  closed(): void;
}

/** Notes on the attempts at one REGISTER. No realm of a digest has such a key. */
const [ANSWERED, BAD_MAC] = ['aka answered', 'aka bad MAC'];
/** After these the registrar has no use for our last answer (TS 24.229 5.1.1.4.1). */
const STARTS_AFRESH = [401, 403, 408, 500, 504];

const problemOf = (reason: AccessProblem['reason'], message: string): AccessProblem => ({ reason, message });
const WRONG_KEY = problemOf(
  'credentials',
  "The network's challenge was not made with this SIM's key. Check sim.k and sim.opc, or that the card belongs to this network and to account.username.",
);
const OUT_OF_STEP = problemOf(
  'credentials',
  "The network did not take the SIM's sequence number, and so cannot be answered. Ask the operator to resynchronise the subscription.",
);
const ANSWER_REFUSED = problemOf(
  'credentials',
  "The network refused the SIM's answer. Check that account.username and account.uri belong to this SIM, and that the subscription includes IMS.",
);
const NO_AKA = problemOf(
  'credentials',
  'The network asks for a password, and not for the SIM. Give account.password, or have the operator turn AKA on for this user.',
);
const BAD_CHALLENGE = problemOf(
  'credentials',
  "The network's AKA challenge cannot be read. Tell the operator.",
);

/** A user agent's access to an IMS network through one P-CSCF (TS 24.229 5.1.1). */
export class ImsAccess implements Access {
  readonly knownAs: Uri;
  readonly hasSim: boolean;
  readonly agreement: SecurityAgreement | undefined;
  problem: AccessProblem | undefined;
  /** Whose Via and Contact follow the security agreement. */
  transport: Transport | undefined;
  /** A REGISTER has been granted. */
  isRegistered = false;
  /** The network challenged the last refresh, and so may challenge every one. */
  challengesRefreshes = false;
  readonly #platform: Platform;
  readonly #options: AccessOptions;
  readonly #digest: DigestClient | undefined;
  /** The last challenge, which every REGISTER answers until there is another (TS 24.229 5.1.1.4.2). */
  #aka: (Challenge & { readonly result: AkaResult }) | undefined;
  /** How the REGISTER that is under way began, and whether it has been challenged since. */
  #attempt: { refreshes: boolean; challenged: boolean } | undefined;

  constructor(platform: Platform, options: AccessOptions) {
    const { privateIdentity: username, password } = options;
    this.knownAs = options.knownAs;
    this.hasSim = options.authenticate !== undefined;
    this.agreement = options.agreement;
    this.#platform = platform;
    this.#options = options;
    this.#digest =
      password === undefined ? undefined : new DigestClient({ username, password }, platform.random);
  }

  authorize(method: string, uri: string, body: Buffer): Field[] {
    const { agreement } = this;
    const digests = this.#digest?.authorize(method, uri, body) ?? [];
    const registers = method === 'REGISTER';
    if (registers && !this.#attempt) {
      this.#attempt = { refreshes: this.#aka !== undefined, challenged: false };
      this.problem = undefined;
    }
    const answered = this.#aka === undefined && digests.some(([name]) => name === 'Authorization');
    const own: Field[] = registers && !answered ? [['Authorization', this.#authorization(uri, body)]] : [];
    // It tells where the user is, so it waits for any protection that is to come.
    const located = agreement
      ? agreement.protects(method) || (this.isRegistered && !agreement.expected)
      : true;
    return [
      ...own,
      ...digests.filter(([name]) => own.length === 0 || name !== 'Authorization'),
      ...(agreement?.fields(method) ?? []),
      ...optional('P-Access-Network-Info', located && this.#options.accessNetwork()),
    ];
  }

  learn(response: SipResponse, answered: Set<string>, request: SipRequest): boolean | Promise<boolean> {
    const registers = request.method === 'REGISTER';
    const [params] = response.headers
      .all('WWW-Authenticate')
      .flatMap(challengesIn)
      .filter(isAka)
      .sort((a, b) => Number(isVersion2(b)) - Number(isVersion2(a)) || strength(b) - strength(a));
    if (params && registers && this.#options.authenticate) {
      const isQuery = !request.headers.has('Contact');
      if (isQuery && (this.agreement || !this.#options.answersQueries())) return false;
      return this.#answer(params, response, answered).catch((error: unknown) => this.#failed(error));
    }
    if (this.agreement?.expected && !this.agreement.protects(request.method))
      return this.#failed(notOffered());
    if (registers && !this.#digest && this.hasSim) this.problem = NO_AKA;
    if (registers && response.status === 401) this.#aka = undefined;
    return this.#digest?.learn(response, answered) ?? false;
  }

  accepted(response: SipResponse, request: SipRequest): void {
    this.#digest?.accepted(response, request);
  }

  route(method: string, hop: Hop): Hop | undefined {
    return this.agreement ? this.agreement.route(method, hop) : hop;
  }

  admits(message: SipMessage, source: Hop): boolean {
    return this.agreement?.admits(message, source) ?? true;
  }

  registered(seconds: number | undefined): void {
    if (this.#attempt?.refreshes) this.challengesRefreshes = this.#attempt.challenged;
    this.#attempt = undefined;
    // A network that could not prove itself has no say in that by answering 200.
    if (this.#aka && this.#aka.result.outcome !== 'accepted') this.#aka = undefined;
    else if (this.agreement?.registered(seconds) === false) this.#failed(notOffered());
    else this.isRegistered = true;
  }

  refused(response: SipResponse): boolean {
    const { status, local } = response;
    const accepted = this.#aka?.result.outcome === 'accepted';
    if (!local && status < 500) this.#options.refused();
    // A lost request or a busy server says nothing about the sequence number.
    if (this.problem === OUT_OF_STEP && status !== 401 && status !== 403) this.problem = undefined;
    if (accepted && this.#attempt?.challenged && (status === 401 || status === 403))
      this.problem ??= ANSWER_REFUSED;
    const afresh = local || STARTS_AFRESH.includes(status) || !accepted || this.#attempt?.challenged === true;
    this.#attempt = undefined;
    if (afresh) this.#aka = undefined;
    try {
      return this.agreement?.refused(response, afresh) ?? false;
    } catch (error) {
      return this.#failed(error);
    }
  }

  /** The next REGISTER is a first one. */
  forget(): void {
    if (this.#attempt) return;
    this.#aka = undefined;
    this.agreement?.startAfresh();
  }

  close(): void {
    this.agreement?.close();
    this.#options.closed();
  }

  #authorization(uri: string, body: Buffer): string {
    const { privateIdentity: username, domain } = this.#options;
    const aka = this.#aka;
    // TS 24.229 5.1.1.2.2 and 5.1.1.2.3
    if (!aka) return formatDigest(Object.entries({ username, realm: domain, uri, nonce: '', response: '' }));
    const { result } = aka;
    const password = result.outcome === 'accepted' ? passwordOf(aka.params, result) : '';
    const params = answerTo(
      aka,
      { username, password },
      { method: 'REGISTER', uri, body },
      this.#platform.random,
    );
    if (result.outcome === 'resynchronise') params.set('auts', result.auts.toString('base64'));
    if (result.outcome === 'bad-mac') params.set('response', '');
    return formatDigest(params);
  }

  /** TS 24.229 5.1.1.5.1 and 5.1.1.5.3 */
  async #answer(params: DigestParams, response: SipResponse, notes: Set<string>): Promise<boolean> {
    const nonce = params.get('nonce') ?? '';
    const challenge = readNonce(nonce);
    const { agreement } = this;
    if (this.#attempt) this.#attempt.challenged = true;
    if (notes.has(ANSWERED) && params.get('stale')?.toLowerCase() !== 'true') return false;
    const known = this.#aka?.params.get('nonce') === nonce ? this.#aka : undefined;
    const result =
      known?.result ?? (challenge && (await this.#options.authenticate?.(challenge.rand, challenge.autn)));
    if (!result) {
      this.problem = BAD_CHALLENGE;
      return false;
    }
    this.problem = { accepted: undefined, resynchronise: OUT_OF_STEP, 'bad-mac': WRONG_KEY }[result.outcome];
    this.#platform.log.info({ outcome: result.outcome }, 'AKA challenge');
    if (result.outcome === 'bad-mac' && notes.has(BAD_MAC)) return false;
    if (result.outcome === 'accepted') await agreement?.challenged(response, result);
    else await agreement?.declined();
    if (result.outcome !== 'resynchronise') notes.add(result.outcome === 'accepted' ? ANSWERED : BAD_MAC);
    this.#aka = { params, result, uses: known?.uses ?? 0 };
    const server = agreement?.server;
    if (server && this.transport) this.transport.local = server;
    return true;
  }

  #failed(error: unknown): false {
    if (!(error instanceof UserError))
      this.#platform.log.error({ err: error }, 'a challenge could not be answered');
    const ofCard = error instanceof SimError;
    this.problem = {
      reason: ofCard ? 'credentials' : 'security',
      message: messageOf(error),
      passing: ofCard,
    };
    return false;
  }
}
