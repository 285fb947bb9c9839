import { Countdown } from '../../common/clock.ts';
import { randomToken } from '../../common/random.ts';
import type { Affiliation } from '../../dialect/dialect.ts';
import { isTemporary, type Refusal, refusal } from '../../dialect/refusal.ts';
import { Subscription } from '../../sip/dialogs/subscription.ts';
import type { Lease, LeaseListener } from '../../sip/lease.ts';
import type { SipRequest, SipResponse } from '../../sip/messages/message.ts';
import { sameIdentity } from '../../sip/messages/uri.ts';
import { Publication } from '../../sip/publication.ts';
import { Registration } from '../../sip/registration.ts';
import type { ServiceEvent } from '../machines/service.ts';
import type { Link } from '../network/link.ts';

const REFUSED_RETRY_MS = 60_000;

/** What the server holds about this radio: its registration, settings and affiliations. */
export class Presence {
  /** As the server last reported them. */
  affiliations: readonly Affiliation[] = [];
  readonly #link: Link;
  readonly #tell: (event: ServiceEvent) => void;
  readonly #changed: () => void;
  readonly #registration: Registration;
  #settings: Publication | undefined;
  /** Why the settings are being published just now. */
  #asking: 'settings' | 'probe' | undefined;
  #onProbed = (): void => {};
  /** The groups that the server has refused, and is asked for again in case someone has mended that. */
  #refused: readonly string[] = [];
  readonly #askAgain: Countdown;
  /** Our address as the server sees it, by transport. */
  readonly #public = new Map<string, string>();
  #groups: Publication | undefined;
  #watch: Subscription | undefined;
  /** To the network, and not to a refusal. */
  #watchLost = false;
  /** The affiliation that the server has yet to confirm. */
  #awaited: { groups: readonly string[]; id: string; published: boolean } | undefined;

  constructor(link: Link, tell: (event: ServiceEvent) => void, changed: () => void) {
    const { agent, dialect, options } = link;
    this.#link = link;
    this.#tell = tell;
    this.#changed = changed;
    this.#askAgain = new Countdown(agent.clock);
    const registered = this.#essential({ type: 'REGISTERED' });
    this.#registration = new Registration(
      agent,
      options.registrationSeconds,
      () => dialect.service.registration(link.preferences()),
      {
        ...registered,
        granted: (response) => {
          registered.granted(response);
          this.#seenAs(response);
        },
      },
    );
  }

  /** The longest that the registrar waits for a keep-alive. */
  get flowSeconds(): number | undefined {
    return this.#registration.flowSeconds;
  }

  register(): void {
    // If the server has forgotten us, it has forgotten this too.
    this.renewWatch();
    this.#registration.renew();
  }

  renewWatch(): void {
    this.#watch?.renew();
  }

  publishSettings(): void {
    const state = this.#link.dialect.service.settings(this.#link.settings());
    const essential = this.#essential({ type: 'SETTINGS_PUBLISHED' });
    this.#asking = 'settings';
    this.#settings ??= new Publication(this.#link.agent, state, {
      granted: (response) => {
        const probed = this.#asking === 'probe';
        this.#asking = undefined;
        if (!probed) return essential.granted(response);
        this.#onProbed();
        if (this.#watchLost) this.#tell({ type: 'GROUPS_CHANGED' });
        this.#seenAs(response);
      },
      forgotten: () => this.#asking !== 'settings' && this.#tell({ type: 'DOUBTED' }),
      failed: (response) => {
        const refusedProbe = this.#asking === 'probe' && !response.local;
        this.#settings = undefined;
        // Calls go on while the radio makes itself known again.
        if (refusedProbe) this.#tell({ type: 'DOUBTED' });
        else essential.failed(response);
      },
    });
    this.#settings.change(state);
  }

  /**
   * Refreshes the settings. Unlike a ping, that passes the SIP core, and fails at a server that has restarted.
   * Unless a request is under way already, returns how to learn whether this one still has no answer.
   */
  probe(granted: () => void): (() => boolean) | undefined {
    if (this.#asking || !this.#settings) return undefined;
    this.#asking = 'probe';
    this.#onProbed = granted;
    this.#settings.renew();
    return () => this.#asking === 'probe' && this.#onProbed === granted;
  }

  affiliate(groups: readonly string[]): void {
    const { agent, dialect, platform } = this.#link;
    const forms = dialect.service.affiliation;
    if (!forms) return void this.#tell({ type: 'AFFILIATED' });
    const id = randomToken(platform.random);
    const state = forms.publish(groups, id);
    this.#awaited = { groups, id, published: false };
    if (!this.#watch) {
      this.#watchLost = false;
      this.#watch = new Subscription(agent, forms.watch(), {
        notified: (notify) => this.#notified(notify),
        ended: (response) => {
          this.#watch = undefined;
          this.#watchLost = response?.local === true;
          this.#review();
        },
      });
      this.#watch.renew();
    }
    this.#groups ??= new Publication(agent, state, {
      granted: () => {
        if (this.#awaited) this.#awaited.published = true;
        this.#review();
      },
      failed: (response) => this.#affiliationFailed(response),
    });
    this.#groups.change(state);
  }

  /** Logging off the settings comes last, since it takes the authorisation with it (TS 24.379 7.2.1A). */
  async withdraw(): Promise<void> {
    await Promise.all([release(this.#watch), release(this.#groups)]);
    await release(this.#settings);
  }

  unregister(): Promise<void> {
    return release(this.#registration);
  }

  abandon(): void {
    for (const lease of [this.#registration, this.#settings, this.#groups, this.#watch]) lease?.abandon();
  }

  /** A NAT that has forgotten us gives a new mapping, and the server still has the old (RFC 3581). */
  #seenAs({ via: { transport, host, params } }: SipResponse): void {
    const port = params.get('rport');
    if (!port) return;
    // Each connection has a port of its own.
    const seen = `${params.get('received') ?? host} ${transport === 'UDP' ? port : ''}`;
    const before = this.#public.get(transport) ?? seen;
    this.#public.set(transport, seen);
    if (seen !== before) this.#tell({ type: 'MOVED' });
  }

  #essential(granted: ServiceEvent): LeaseListener {
    return {
      granted: () => this.#tell(granted),
      failed: (response) => this.#tell({ type: 'FAILED', refusal: this.#link.dialect.explain(response) }),
    };
  }

  /** A radio that may not affiliate can still make private calls, so only a passing fault ends the service. */
  #affiliationFailed(response: SipResponse): void {
    const why = this.#link.dialect.explain(response);
    this.#groups = undefined;
    if (isTemporary(why)) return void this.#tell({ type: 'FAILED', refusal: why });
    this.#settle(this.#awaited?.groups, why);
  }

  #notified(notify: SipRequest): void {
    const state = this.#link.dialect.service.affiliation?.read(notify);
    if (!state) return;
    this.affiliations = state.groups;
    this.#changed();
    this.#review(state.id);
  }

  /** The 200 to PUBLISH says only that it arrived. The NOTIFY is the answer (9.2.2.2.5). */
  #review(answering?: string): void {
    const awaited = this.#awaited;
    if (!awaited) return;
    const statusOf = (group: string): string | undefined =>
      this.affiliations.find((each) => sameIdentity(each.group, group))?.status;
    const missing = awaited.groups.filter((group) => statusOf(group) !== 'affiliated');
    if (answering === awaited.id && missing.every((group) => statusOf(group) !== 'affiliating')) {
      this.#settle(missing);
    } else if (awaited.published && (missing.length === 0 || !this.#watch)) this.#settle();
  }

  #settle(refused: readonly string[] = [], why: Refusal = refusal('not-a-member')): void {
    for (const group of refused.filter((each) => !this.#refused.includes(each)))
      this.#link.report({ type: 'affiliation.refused', group, refusal: why });
    this.#refused = refused;
    if (refused.length === 0) this.#askAgain.stop();
    else this.#askAgain.start(REFUSED_RETRY_MS, () => this.#tell({ type: 'GROUPS_CHANGED' }));
    this.#awaited = undefined;
    this.#tell({ type: 'AFFILIATED' });
  }
}

const release = (lease: Lease | undefined): Promise<void> =>
  new Promise((resolve) => (lease ? lease.release(() => resolve()) : resolve()));
