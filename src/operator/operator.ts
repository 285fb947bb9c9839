import type { Platform } from '../common/platform.ts';
import type { InitialConfiguration } from './documents/initial-configuration.ts';
import type { OperatorError } from './error.ts';
import type { Http } from './http/http.ts';
import { IdentityServer } from './identity/identity-server.ts';
import { SignIn } from './identity/sign-in.ts';
import type { StoredSignIn } from './identity/stored-sign-in.ts';
import type { Login, OperatorSettings } from './settings.ts';
import { shortHash } from './short-hash.ts';
import type { Stored } from './stored.ts';
import type { Documents } from './xcap/document-store.ts';
import { ResourceServers } from './xcap/servers.ts';
import { DocumentSync, type SyncOwner } from './xcap/sync.ts';

export interface OperatorParts extends Pick<SyncOwner, 'ue' | 'localGroups' | 'updated'> {
  readonly platform: Platform;
  readonly http: Http;
  readonly settings: OperatorSettings & { readonly username?: string };
  readonly login?: Login;
  /** The initial configuration, where that is a file. */
  readonly file?: InitialConfiguration;
  readonly stored: { readonly signIn: Stored<StoredSignIn>; readonly documents: Stored<Documents> };
  /** Told once the machines have come to rest after a change. */
  changed(): void;
}

/** A stored sign-in is for these settings alone. */
export const setupOf = (settings: OperatorParts['settings']): string =>
  shortHash(settings.initial_configuration, settings.client_id, settings.redirect_uri, settings.username);

/** The web side of an operator's network: who is signed in, and what the documents say of them. */
export class Operator {
  readonly signIn: SignIn;
  readonly sync: DocumentSync;
  readonly #parts: OperatorParts;
  #token: string | undefined;
  #due = false;
  #stopWatching: (() => void) | undefined;

  constructor(parts: OperatorParts) {
    const { platform, http, settings, stored } = parts;
    const changed = (): void => this.#changed();
    this.#parts = parts;
    this.signIn = new SignIn({
      platform,
      stored: stored.signIn,
      setup: setupOf(settings),
      configured: parts.login,
      server: async () => new IdentityServer(http, platform, settings, await this.sync.initial()),
      changed,
      tokenEndpoint: parts.file?.tokenEndpoint,
    });
    this.sync = new DocumentSync({ ...parts, stored: stored.documents, bearer: this.signIn, changed });
    this.#token = this.signIn.accessToken;
  }

  get problem(): { readonly step: 'sign-in' | 'documents'; readonly error: OperatorError } | undefined {
    const documents = this.sync.problem && ({ step: 'documents', error: this.sync.problem } as const);
    const signIn = this.signIn.problem && ({ step: 'sign-in', error: this.signIn.problem } as const);
    // Signing in starts with the initial configuration.
    return this.sync.documents.initial ? (signIn ?? documents) : (documents ?? signIn);
  }

  /** For any other request that carries the access token. */
  get servers(): ResourceServers {
    const { http, settings } = this.#parts;
    return new ResourceServers(http, this.signIn, settings, this.sync.documents.initial?.value);
  }

  start(): void {
    this.#stopWatching = this.#parts.platform.network.watch(() => this.retry());
    this.signIn.start();
    this.sync.start();
  }

  async stop(): Promise<void> {
    this.#stopWatching?.();
    this.sync.stop();
    await this.signIn.stop();
    this.#parts.http.close();
  }

  /** Cuts short any wait after a failure. */
  retry(): void {
    this.signIn.send({ type: 'RETRY' });
    this.sync.send({ type: 'RETRY' });
  }

  /** Settles when nothing of the user is left on the disk. */
  async logOut(): Promise<void> {
    await Promise.all([this.signIn.logOut(), this.sync.followUser()]);
  }

  #changed(): void {
    if (this.#due) return;
    this.#due = true;
    queueMicrotask(() => {
      void this.sync.followUser();
      if (this.signIn.accessToken !== this.#token) this.sync.send({ type: 'RETRY' });
      this.#token = this.signIn.accessToken;
      this.#due = false;
      this.#parts.changed();
    });
  }
}
