import type { Platform } from '../../common/platform.ts';
import { passwordOf } from '../../ims/aka.ts';
import { Milenage } from '../../sim/milenage.ts';
import { type DigestParams, digestResponse, parseDigest } from '../../sip/digest.ts';
import { quote } from '../../sip/messages/grammar.ts';
import type { SipRequest } from '../../sip/messages/message.ts';
import { Uri } from '../../sip/messages/uri.ts';
import type { ServerTransaction } from '../../sip/transactions/server.ts';
import type { AkaPolicy } from '../options.ts';
import type { Subscriber } from '../subscriber.ts';
import { equal } from './authenticator.ts';

const AMF = Buffer.from('8000', 'hex');
/** SEQ goes up by one, above the 5 bits of IND (TS 33.102 C.3.2). */
const SEQUENCE_STEP = 32;
const MOST_PENDING = 4;
/** TS 24.229 table 7.7.1 */
const CHALLENGE_MS = 240_000;
const REAUTHENTICATION_MS = 86_400_000;

interface Vector {
  readonly nonce: string;
  readonly milenage: Milenage;
  readonly at: number;
}

interface State {
  sqn: number;
  pending: Vector[];
  /** The one that was answered, from where, and with which nonce count. */
  current?: Vector & { readonly address: string; count: number };
}

const privateIdentityOf = ({ uri, aka }: Subscriber['policy']): string => {
  const { user, host } = Uri.parse(uri);
  return aka?.privateIdentity ?? `${user}@${host}`;
};

/** What an S-CSCF and an HSS do for IMS AKA (TS 33.203 6.1). With no IPsec, an address stands for the association. */
export class AkaAuthenticator {
  readonly #platform: Platform;
  readonly #realm: string;
  readonly #states = new WeakMap<Subscriber, State>();

  constructor(platform: Platform, realm: string) {
    this.#platform = platform;
    this.#realm = realm;
  }

  /** Returns false when it has answered the request with a challenge or a refusal. */
  admits(transaction: ServerTransaction, subscriber: Subscriber, policy: AkaPolicy): boolean {
    const state = this.#states.get(subscriber) ?? { sqn: 0, pending: [] };
    this.#states.set(subscriber, state);
    const { binding } = subscriber;
    const verdict =
      transaction.request.method === 'REGISTER'
        ? this.#judge(transaction, subscriber, policy, state)
        : !binding || binding.flow.address === transaction.hop.address
          ? 'admit'
          : 'the request is not from the registered address';
    if (verdict === 'challenge') this.#challenge(transaction, policy, state);
    else if (verdict !== 'admit') {
      this.#platform.log.warn({ user: subscriber.policy.uri, cause: verdict }, 'AKA refused');
      transaction.respond(403);
    }
    return verdict === 'admit';
  }

  /** Gives `admit`, `challenge`, or why it is refused. */
  #judge(
    { request, hop }: ServerTransaction,
    subscriber: Subscriber,
    policy: AkaPolicy,
    state: State,
  ): string {
    const answer = parseDigest(request.headers.get('Authorization') ?? '');
    if (!answer) return 'challenge';
    if (answer.get('username') !== privateIdentityOf(subscriber.policy))
      return 'the private identity is wrong';
    const now = this.#platform.clock.now();
    const count = Number.parseInt(answer.get('nc') ?? '', 16);
    const isRight = ({ milenage }: Vector): boolean =>
      answers(request, answer, policy, passwordOf(answer, milenage.keys));
    const { current } = state;
    if (current && current.nonce === answer.get('nonce')) {
      const holds = !policy.reauthenticates && now - current.at < REAUTHENTICATION_MS;
      if (!holds || current.address !== hop.address || !(count > current.count) || !isRight(current))
        return 'challenge';
      current.count = count;
      return 'admit';
    }
    const vector = state.pending.find(
      ({ nonce, at }) => nonce === answer.get('nonce') && now - at < CHALLENGE_MS,
    );
    if (!vector) return 'challenge';
    state.pending = state.pending.filter((each) => each !== vector);
    const auts = answer.get('auts');
    if (auts !== undefined) {
      const sqn = vector.milenage.openAuts(Buffer.from(auts, 'base64'));
      if (sqn === undefined || !answers(request, answer, policy, '')) return 'the AUTS is wrong';
      state.sqn = sqn;
      this.#platform.log.info({ user: subscriber.policy.uri }, 'resynchronised');
      return 'challenge';
    }
    if (!answer.get('response')) return 'the radio has another key';
    if (!isRight(vector)) return 'the response is wrong';
    state.current = { ...vector, address: hop.address, count: count || 0 };
    return 'admit';
  }

  #challenge(transaction: ServerTransaction, { key, algorithm }: AkaPolicy, state: State): void {
    const { random, clock } = this.#platform;
    let rand: Buffer;
    let milenage: Milenage;
    // Some clients, SIPp among them, end RES at a zero byte.
    do {
      rand = Buffer.from(Array.from({ length: 16 }, () => Math.floor(256 * random())));
      milenage = new Milenage(key, rand);
    } while (milenage.keys.res.includes(0));
    state.sqn = (state.sqn + SEQUENCE_STEP) % 2 ** 48;
    const nonce = Buffer.concat([rand, milenage.autn(state.sqn, AMF)]).toString('base64');
    state.pending = [...state.pending, { nonce, milenage, at: clock.now() }].slice(-MOST_PENDING);
    const challenge = `Digest realm=${quote(this.#realm)}, nonce="${nonce}", qop="auth", algorithm=${algorithm}`;
    transaction.respond(401, { headers: [['WWW-Authenticate', challenge]] });
  }
}

const answers = (
  request: SipRequest,
  answer: DigestParams,
  policy: AkaPolicy,
  password: string | Buffer,
): boolean =>
  answer.get('algorithm')?.toUpperCase() === policy.algorithm.toUpperCase() &&
  answer.get('uri') === String(request.uri) &&
  equal(answer.get('response') ?? '', digestResponse(answer, password, request.method, request.body));
