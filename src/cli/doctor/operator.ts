import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { UserError } from '../../common/errors.ts';
import type { Platform } from '../../common/platform.ts';
import type { RadioConfig } from '../../config/radio-config.ts';
import { readPems } from '../../config/tls.ts';
import type { Group } from '../../operator/documents/group.ts';
import type { InitialConfiguration } from '../../operator/documents/initial-configuration.ts';
import { OperatorError, requireAvailable } from '../../operator/error.ts';
import { HttpsClient } from '../../operator/http/https-client.ts';
import { IdentityServer } from '../../operator/identity/identity-server.ts';
import type { Session } from '../../operator/identity/stored-sign-in.ts';
import { setupOf } from '../../operator/operator.ts';
import { DocumentServer, type Fetched } from '../../operator/xcap/document-server.ts';
import type { Documents } from '../../operator/xcap/document-store.ts';
import { chosenProfile, fetchProfiles } from '../../operator/xcap/profiles.ts';
import { accountOf, lackOf, type OperatedConfig, withAccount } from '../../station/operator/account.ts';
import { Addresses } from '../../station/operator/addresses.ts';
import { operatorFiles, readOperatorInputs } from '../../station/operator/files.ts';
import { planOf } from '../../station/operator/plan.ts';
import { Rules } from '../../station/operator/rules.ts';
import type { Findings } from './findings.ts';
import type { RunningRadio } from './running-radio.ts';
import { readSignIn, signInOnce } from './sign-in.ts';
import { WebSteps } from './web-steps.ts';

/** A profile may list a thousand. */
const MOST_GROUPS = 20;
const LOGIN_PAGE_BYTES = 512 << 10;
/** For a radio that has never run, and so has no ID yet. */
const NEW_DEVICE = 'urn:uuid:00000000-0000-4000-8000-000000000000';

type User = Pick<Session, 'user' | 'accessToken' | 'configured'> & { readonly how: string };

function clientIdIn(folder: string): string | undefined {
  try {
    return String(JSON.parse(readFileSync(join(folder, 'state.json'), 'utf8')).clientId ?? '') || undefined;
  } catch {
    return undefined;
  }
}

const counted = ({ length }: readonly unknown[], noun: string): string =>
  `${length} ${noun}${length === 1 ? '' : 's'}`;

/** Walks the web side as the radio does, with the radio's own code, and changes nothing that the radio has stored. */
class OperatorCheck {
  readonly #config: OperatedConfig;
  readonly #platform: Platform;
  readonly #running: RunningRadio | undefined;
  readonly #findings: Findings;
  readonly #web: WebSteps;
  readonly #addresses = new Addresses();
  readonly #ue: string;

  constructor(
    config: OperatedConfig,
    platform: Platform,
    running: RunningRadio | undefined,
    findings: Findings,
  ) {
    this.#config = config;
    this.#platform = platform;
    this.#running = running;
    this.#findings = findings;
    this.#web = new WebSteps(new HttpsClient(platform, () => readPems(config.tls)), findings);
    this.#ue = config.operator.ue_id ?? clientIdIn(config.state_dir) ?? NEW_DEVICE;
  }

  async run(): Promise<RadioConfig | undefined> {
    try {
      return await this.#walk();
    } finally {
      this.#web.http.close();
    }
  }

  async #walk(): Promise<RadioConfig | undefined> {
    const config = this.#config;
    const findings = this.#findings;
    const initial = await this.#web.step(
      'initial configuration',
      async () => readOperatorInputs(config.operator).file ?? (await this.#documents().initial()).value,
      ({ tokenEndpoint = '' }) =>
        `names the identity server ${URL.canParse(tokenEndpoint) ? new URL(tokenEndpoint).host : tokenEndpoint}`,
    );
    if (!initial) findings.skip('sign-in', 'that needs the initial configuration');
    const user =
      initial &&
      (await this.#web.step(
        'sign-in',
        () => this.#signIn(initial),
        ({ user, how }) => `${user} is signed in ${how}`,
      ));
    if (!initial || !user) return void findings.skip('documents', 'they need the sign-in');

    const plan = planOf(config, await this.#fetchAll(initial, user), this.#addresses);
    const account = accountOf(
      config,
      { id: user.user, configured: user.configured },
      initial,
      this.#addresses,
    );
    const obstacle =
      new Rules(plan, config, this.#addresses).barrier ??
      lackOf(account, config.sim !== undefined && config.sim.source !== 'file');
    if (
      !findings.add(
        'identity',
        !obstacle,
        obstacle?.message ?? `the radio serves ${account.mcptt_id} at ${account.service_uri}`,
      )
    )
      return undefined;
    const open = plan.channels.slice(0, MOST_GROUPS).filter(({ name, group }) => {
      const { closed } = plan.groups.get(this.#addresses.of(group)?.identity ?? '') ?? {};
      if (closed) findings.warn(closed.message, `channel ${name}`);
      return !closed;
    });
    if (plan.profile && plan.channels.length === 0)
      findings.add(
        'channels',
        false,
        'The user profile lists no group. Ask the operator to add this user to one.',
      );
    const effective = withAccount(config, account);
    return { ...effective, account: { ...effective.account, access_token: user.accessToken }, channel: open };
  }

  /** Its token is never renewed. */
  #documents(initial?: InitialConfiguration, user?: Omit<User, 'how'>): DocumentServer {
    const parts = {
      http: this.#web.http,
      clock: this.#platform.clock,
      settings: this.#config.operator,
      ue: this.#ue,
    };
    return new DocumentServer(
      parts,
      { user: user?.user, accessToken: user?.accessToken, replace: async () => undefined },
      initial,
    );
  }

  /** Some servers keep one sign-in for each user, so the radio's own is used for as long as it is good. */
  async #signIn(initial: InitialConfiguration): Promise<User> {
    const { operator, state_dir } = this.#config;
    const server = new IdentityServer(this.#web.http, this.#platform, operator, initial);
    const { login } = readOperatorInputs(operator);
    const stored = readSignIn(operatorFiles(state_dir).signIn.path);
    const session = stored?.setup === setupOf(operator) ? stored.session : undefined;
    const usable = session && (await this.#isTaken(initial, session));
    if (login && !usable && !this.#running) {
      const grant = await signInOnce(server, login, state_dir, stored);
      return { ...grant, configured: true, how: 'with the password' };
    }
    const { url } = server.begin();
    requireAvailable(
      await this.#web.http.request({ url, headers: { accept: 'text/html' }, mostBytes: LOGIN_PAGE_BYTES }),
      url,
    );
    const problem = this.#running?.operator?.problem;
    if (problem?.step === 'sign-in') throw new UserError(problem.message);
    if (!session)
      throw new UserError(
        'Nobody is signed in.',
        this.#running
          ? 'Sign in with "talkburst login", or on the panel.'
          : 'Give operator.username and operator.password, or start the radio and use "talkburst login".',
      );
    if (!usable)
      throw new UserError(
        'The stored access token is no longer good, and only the radio may renew it.',
        this.#running
          ? 'Run "talkburst ctl operator.refresh", and then the doctor again.'
          : 'Start the radio, and run the doctor again.',
      );
    if (login)
      this.#findings.skip('password', "the radio's own sign-in is still good, and another might end it");
    return { ...session, how: "by the radio's stored token" };
  }

  async #isTaken(initial: InitialConfiguration, session: Session): Promise<boolean> {
    if (this.#platform.clock.wall() - session.obtainedAt >= session.lifetimeMs && !this.#running)
      return false;
    return this.#documents(initial, session)
      .service()
      .then(
        () => true,
        (error: unknown) => !(error instanceof OperatorError && error.kind === 'token'),
      );
  }

  async #fetchAll(initial: InitialConfiguration, user: User): Promise<Documents> {
    const web = this.#web;
    const server = this.#documents(initial, user);
    const profiles = await web.step(
      'user profile',
      () => fetchProfiles(server),
      (found) => {
        const { groups = [], contacts = [], rights = [] } = chosenProfile(found) ?? {};
        return `gives ${counted(groups, 'group')}, ${counted(contacts, 'contact')} and ${counted(rights, 'right')}`;
      },
    );
    const ue = await web.step(
      'UE configuration',
      () => server.ue(),
      () => 'can be read',
      true,
    );
    const service = await web.step(
      'service configuration',
      () => server.service(),
      () => 'can be read',
      true,
    );
    const groups = new Map<string, Fetched<Group>>();
    const listed = [
      ...new Set([
        ...this.#config.channel.map(({ group }) => group),
        ...(chosenProfile(profiles ?? {})?.groups.map(({ uri }) => uri) ?? []),
      ]),
    ];
    for (const uri of listed.slice(0, MOST_GROUPS)) {
      const subject = `group ${this.#addresses.of(uri)?.label ?? uri}`;
      const group = await web.step(
        subject,
        () => server.group(uri),
        ({ value }) => `is ${value.name ?? uri}`,
        true,
      );
      if (group) groups.set(uri, group);
    }
    if (listed.length > MOST_GROUPS)
      this.#findings.skip('other groups', `only the first ${MOST_GROUPS} of ${listed.length} are tried`);
    return { source: '', initial: { value: initial }, user: user.user, profiles, ue, service, groups };
  }
}

/** Gives the configuration as the operator completes it, with the access token in it, or nothing if it cannot be had. */
export const checkOperator = (
  ...given: ConstructorParameters<typeof OperatorCheck>
): Promise<RadioConfig | undefined> => new OperatorCheck(...given).run();
