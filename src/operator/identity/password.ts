import { asOperatorError, OperatorError } from '../error.ts';
import type { Login } from '../settings.ts';
import { shortHash } from '../short-hash.ts';
import type { Grant, IdentityServer } from './identity-server.ts';
import type { Attempts } from './stored-sign-in.ts';

/** Servers lock an account after as few as three wrong tries, and most forget them within a quarter of an hour. */
const MOST_UNANSWERED = 2;
const PAUSE_MS = 15 * 60_000;

/** A password, with the record that keeps it from locking the account. Each try is recorded before it leaves. */
export class Password {
  readonly #login: Login;
  readonly #keep: (attempts: Attempts | undefined) => Promise<void>;
  readonly #fresh: Attempts;
  #attempts: Attempts;

  /** @param earlier counts only if it is about this password */
  constructor(
    login: Login,
    earlier?: Attempts,
    keep: (attempts: Attempts | undefined) => Promise<void> = async () => {},
  ) {
    this.#login = login;
    this.#keep = keep;
    this.#fresh = { password: shortHash(login.username, login.password), unanswered: 0 };
    this.#attempts = earlier?.password === this.#fresh.password ? earlier : this.#fresh;
  }

  /** Why it is not to be tried unasked, if it is not. */
  get refusal(): OperatorError | undefined {
    const { refused } = this.#attempts;
    return refused && new OperatorError(refused.kind, refused.message);
  }

  /** How long to wait before it is tried unasked. */
  get pauseMs(): number {
    return this.#attempts.unanswered >= MOST_UNANSWERED ? PAUSE_MS : 0;
  }

  async signIn(server: IdentityServer): Promise<Grant> {
    const request = server.begin();
    const before = this.#attempts;
    const sending = (): Promise<void> => this.#record({ ...before, unanswered: before.unanswered + 1 });
    const ended = await server.logIn(request, this.#login, sending).catch(async (cause: unknown) => {
      const error = asOperatorError(cause);
      const { kind, message, passing, unsent } = error;
      if (this.#attempts !== before && (unsent || !passing))
        await this.#record(unsent ? before : { ...this.#fresh, refused: { kind, message } });
      throw error;
    });
    await this.#record(this.#fresh);
    return server.finish(request, ended);
  }

  #record(attempts: Attempts): Promise<void> {
    this.#attempts = attempts;
    return this.#keep(attempts === this.#fresh ? undefined : attempts);
  }
}
