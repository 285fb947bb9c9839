import { type Actor, type StateValue, waitFor } from 'xstate';
import { actorOf, post } from '../../common/actor.ts';
import { within } from '../../common/clock.ts';
import type { Platform } from '../../common/platform.ts';
import { asOperatorError, OperatorError } from '../error.ts';
import { retryDelay } from '../retry.ts';
import type { Login } from '../settings.ts';
import type { Stored } from '../stored.ts';
import type { Grant, IdentityServer, LoginRequest } from './identity-server.ts';
import { Password } from './password.ts';
import { type SignInEvent, signInMachine } from './sign-in-machine.ts';
import { type Session, SIGN_IN_VERSION, type StoredSignIn } from './stored-sign-in.ts';

const EARLY_MS = 600_000;
const SOONEST_MS = 1000;
/** A server that refuses every token does not have them renewed more often than this. */
const REFUSAL_MS = 60_000;
/** How many logins in browsers may be under way. */
const MOST_BEGUN = 4;
/** The answer to a request under way may hold the only valid refresh token. */
const LAST_ANSWER_MS = 2000;

export interface SignInOwner {
  readonly platform: Pick<Platform, 'clock' | 'random' | 'log'>;
  readonly stored: Stored<StoredSignIn>;
  /** Changes with the operator, the client or the configured user. */
  readonly setup: string;
  readonly configured?: Login;
  /** Where the initial configuration is a file. That may be replaced by another operator's under the same name. */
  readonly tokenEndpoint?: string;
  server(): Promise<IdentityServer>;
  /** The user, the token or the state may be another now. */
  changed(): void;
}

/** Who is signed in, and their tokens. Runs the sign-in machine, and takes a person's requests. */
export class SignIn {
  readonly #owner: SignInOwner;
  readonly #actor: Actor<typeof signInMachine>;
  readonly #configured: Password | undefined;
  readonly #underWay = new Set<Promise<unknown>>();
  /** What is on the disk, or on its way there. */
  #stored: StoredSignIn;
  /** What is in use. Tokens get here only once they are stored. */
  #session: Session | undefined;
  /** When it was obtained, on the monotonic clock. Unknown for a stored one. */
  #obtainedAt: number | undefined;
  /** One that a person typed. It is never stored. */
  #typed: Password | undefined;
  #begun: LoginRequest[] = [];
  /** Counts a person's sign-ins and sign-outs. An answer from before the latest is dropped. */
  #turn = 0;
  #refusedAt = Number.NEGATIVE_INFINITY;

  constructor(owner: SignInOwner) {
    const { platform, stored, setup, configured, tokenEndpoint } = owner;
    const empty = { version: SIGN_IN_VERSION, setup } as const;
    this.#owner = owner;
    const issuedBy = stored.found?.session?.issuedBy;
    const foreign = issuedBy && tokenEndpoint && issuedBy !== new URL(tokenEndpoint).origin;
    this.#stored = stored.found?.setup === setup && !foreign ? stored.found : empty;
    this.#session = this.#stored.session;
    this.#configured =
      configured && new Password(configured, this.#stored.attempts, (attempts) => this.#store({ attempts }));
    const ports = {
      freshMs: () => this.#freshMs(),
      canRefresh: () => this.#session?.refreshToken !== undefined,
      canLogIn: () => this.#password !== undefined && !this.#password.refusal,
      pauseMs: () => this.#password?.pauseMs ?? 0,
      refresh: () => this.#attempt((turn) => this.#refresh(turn)),
      logIn: () => this.#attempt((turn) => this.#logInUnasked(turn)),
      retryMs: (failures: number, error?: OperatorError) => retryDelay(failures, error, platform.random),
    };
    this.#actor = actorOf(signInMachine, ports, platform.clock, {
      changed: owner.changed,
      died: (err) => platform.log.error({ err }, 'a state machine failed'),
    }).start();
  }

  /** The MCPTT ID. It stays while the tokens cannot be renewed, until someone signs out. */
  get user(): string | undefined {
    return this.#session?.user;
  }

  /** Whether the configuration's user is the one who is signed in, or who is to be. */
  get isConfiguredUser(): boolean {
    return this.#session?.configured ?? !this.signedOut;
  }

  /** It may have expired. The server is the judge of that, since the radio's clock may be wrong. */
  get accessToken(): string | undefined {
    return this.#session?.accessToken;
  }

  get value(): StateValue {
    return this.#actor.getSnapshot().value;
  }

  get needsPerson(): boolean {
    return this.#actor.getSnapshot().matches({ running: 'needsPerson' });
  }

  get signedOut(): boolean {
    return !this.#session && this.#stored.signedOut === true;
  }

  get problem(): OperatorError | undefined {
    const { problem } = this.#actor.getSnapshot().context;
    if (this.#actor.getSnapshot().matches({ running: 'pausing' }))
      return new OperatorError(
        'unavailable',
        'The password has been sent twice with no answer. So as not to lock the account, the radio waits 15 minutes. "talkburst login" tries at once.',
      );
    if (!this.needsPerson) return problem;
    const ending = new OperatorError(
      'token',
      'The sign-in cannot be renewed. Sign in again with "talkburst login", or on the panel.',
    );
    return this.#password?.refusal ?? (this.#session && ending);
  }

  start(): void {
    // What was left by another configuration.
    if (this.#owner.stored.found && this.#owner.stored.found !== this.#stored) void this.#store({});
    this.send({ type: 'START' });
  }

  async stop(): Promise<void> {
    this.send({ type: 'STOP' });
    await within(this.#owner.platform.clock, LAST_ANSWER_MS, Promise.allSettled(this.#underWay));
  }

  send(event: SignInEvent): void {
    post(this.#actor, event);
  }

  /** For a token that a server has refused. Gives another, if one can be had now. */
  async replace(refused: string | undefined): Promise<string | undefined> {
    const now = this.#owner.platform.clock.now();
    const { user } = this;
    if (this.accessToken === refused && now - this.#refusedAt >= REFUSAL_MS) {
      this.#refusedAt = now;
      this.send({ type: 'TOKEN_REFUSED' });
    }
    await waitFor(
      this.#actor,
      (state) => !state.matches({ running: 'refreshing' }) && !state.matches({ running: 'loggingIn' }),
    );
    return this.accessToken === refused || this.user !== user ? undefined : this.accessToken;
  }

  /**
   * A person's request, which is tried once whatever came of earlier tries. If it fails, the last user stays.
   * @param login absent for the configured user
   */
  async logIn(login?: Login): Promise<void> {
    const password = login ? new Password(login) : this.#configured;
    if (!password)
      throw new OperatorError(
        'configuration',
        'The configuration has no operator.password. Give a user name and a password.',
      );
    const turn = this.#turn;
    const grant = await password.signIn(await this.#owner.server()).finally(this.#owner.changed);
    await this.#adopt(grant, turn, password);
  }

  /** Gives the URL at which a person signs in, in any browser. */
  async begin(): Promise<URL> {
    const request = (await this.#owner.server()).begin(true);
    this.#begun = [...this.#begun, request].slice(-MOST_BEGUN);
    return request.url;
  }

  /** @param ended the URL at which that browser ended */
  async finish(ended: URL): Promise<void> {
    const request = this.#begun.find(({ state }) => state === ended.searchParams.get('state'));
    if (!request)
      throw new OperatorError(
        'invalid',
        'That address is not the end of a sign-in that this radio began. Copy the whole address from the browser, or begin again.',
      );
    const turn = this.#turn;
    if (!ended.searchParams.has('code') && !ended.searchParams.has('error'))
      throw new OperatorError(
        'invalid',
        'That address has no code. Sign in first, and copy the address at which the browser ends.',
      );
    // A code that is redeemed twice makes the server revoke what the first time gave.
    this.#begun = this.#begun.filter((each) => each !== request);
    await this.#adopt(await (await this.#owner.server()).finish(request, ended), turn);
  }

  /** Takes effect at once, and settles when the tokens are off the disk. */
  async logOut(): Promise<void> {
    this.#revoke(this.#stored.session);
    this.#turn++;
    this.#session = this.#typed = undefined;
    this.#begun = [];
    const stored = this.#store({ session: undefined, signedOut: true });
    this.send({ type: 'SIGNED_OUT' });
    await stored;
  }

  /** The password that signs the present user in again. Another user's must not. */
  get #password(): Password | undefined {
    return this.#typed ?? (this.isConfiguredUser ? this.#configured : undefined);
  }

  /** Until ten minutes before the end, or until half time if that is later. */
  #freshMs(): number {
    const { clock } = this.#owner.platform;
    if (!this.#session) return 0;
    const { lifetimeMs, obtainedAt } = this.#session;
    const freshMs = Math.max(lifetimeMs / 2, lifetimeMs - EARLY_MS, SOONEST_MS);
    // The monotonic clock stands still in suspend, and the wall clock may be set back.
    const byWall = clock.wall() - obtainedAt;
    const known = this.#obtainedAt === undefined ? undefined : clock.now() - this.#obtainedAt;
    return Math.max(0, freshMs - Math.max(byWall, known ?? (byWall < 0 ? freshMs : 0)));
  }

  #attempt(work: (turn: number) => Promise<void>): void {
    const turn = this.#turn;
    this.#follow(
      work(turn).catch(
        (error) => turn === this.#turn && this.send({ type: 'FAILED', error: asOperatorError(error) }),
      ),
    );
  }

  #follow(work: Promise<unknown>): void {
    this.#underWay.add(work);
    void work.then(() => this.#underWay.delete(work));
  }

  async #refresh(turn: number): Promise<void> {
    const session = this.#session;
    if (!session?.refreshToken) return;
    try {
      const tokens = await (await this.#owner.server()).refresh(session.refreshToken);
      await this.#use({ ...session, ...tokens }, turn);
    } catch (cause) {
      const { kind, passing } = asOperatorError(cause);
      // Not every server says invalid_grant. Once the access token has run out, the password is tried anyway.
      const expired = this.#owner.platform.clock.wall() - session.obtainedAt >= session.lifetimeMs;
      const dead = kind === 'token' || (!passing && expired && this.#password && !this.#password.refusal);
      if (dead && turn === this.#turn) {
        this.#session = { ...session, refreshToken: undefined };
        await this.#store({ session: this.#session });
      }
      throw cause;
    }
  }

  async #logInUnasked(turn: number): Promise<void> {
    const password = this.#password;
    const grant = await password?.signIn(await this.#owner.server());
    if (grant) await this.#use({ ...grant, configured: this.#session?.configured ?? true }, turn);
  }

  async #adopt(grant: Grant, turn: number, password?: Password): Promise<void> {
    if (turn !== this.#turn) {
      this.#revoke(grant);
      throw new OperatorError('invalid', 'Someone has signed in or out meanwhile. Sign in again.');
    }
    const last = this.#stored.session;
    const isConfigured = password !== undefined && password === this.#configured;
    const same = last?.user === grant.user;
    // The same user's old and new tokens may be of one grant, which a server revokes as a whole.
    if (!same) this.#revoke(last);
    this.#typed = isConfigured ? undefined : password;
    await this.#use({ ...grant, configured: isConfigured || (same && last.configured) }, ++this.#turn);
  }

  async #use(grant: Omit<Session, 'obtainedAt'>, turn: number): Promise<void> {
    const { clock } = this.#owner.platform;
    if (turn !== this.#turn)
      return grant.user === this.#stored.session?.user ? undefined : this.#revoke(grant);
    const session = { ...grant, obtainedAt: clock.wall() };
    const obtainedAt = clock.now();
    await this.#store({ session, signedOut: undefined });
    if (turn !== this.#turn) return;
    this.#session = session;
    this.#obtainedAt = obtainedAt;
    this.send({ type: 'OBTAINED' });
  }

  #store(change: Partial<StoredSignIn>): Promise<void> {
    this.#stored = { ...this.#stored, ...change };
    return this.#owner.stored.save(this.#stored);
  }

  /** As a courtesy. The radio has forgotten the tokens either way. */
  #revoke(grant: Grant | undefined): void {
    if (!grant?.revocationEndpoint) return;
    const { platform, server } = this.#owner;
    const failed = (error: unknown): void =>
      platform.log.info({ cause: asOperatorError(error).message }, 'The tokens could not be revoked.');
    this.#follow(
      server()
        .then((identity) => identity.revoke(grant))
        .catch(failed),
    );
  }
}
