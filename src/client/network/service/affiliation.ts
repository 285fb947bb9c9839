import { Countdown } from '../../../common/clock.ts';
import { randomToken } from '../../../common/random.ts';
import type { Affiliation, ServiceForms } from '../../../dialect/dialect.ts';
import { isBareForbidden, isTemporary, type Refusal, refusal } from '../../../dialect/refusal.ts';
import { Subscription } from '../../../sip/dialogs/subscription.ts';
import type { SipRequest } from '../../../sip/messages/message.ts';
import { sameIdentity } from '../../../sip/messages/uri.ts';
import { Publication } from '../../../sip/publication.ts';
import type { WantedGroups } from '../../carrier.ts';
import { affiliate, type Outcome } from './affiliation-search.ts';
import { type LeaseHost, released, ServiceLease } from './lease.ts';
import { REFUSED_RETRY_MS } from './lease-machine.ts';

/** One PUBLISH, until the server has said what came of it. */
interface Asking {
  readonly groups: readonly string[];
  readonly id: string;
  published: boolean;
  /** A NOTIFY has come since its 200. */
  notified: boolean;
  settle(answer: readonly string[] | Refusal): void;
}

const NOTIFY_MS = 1000;
/** A change of channel that takes longer than this shows in the status. */
const CHANGE_MS = 2000;
const UNCONFIRMED = refusal(
  'not-affiliated',
  'The server has not confirmed this channel yet. Wait a moment.',
);

/** The server calls this radio into its groups' calls (TS 24.379 9.2.1). */
export class AffiliationLease extends ServiceLease {
  /** As the server last reported them. */
  reported: readonly Affiliation[] = [];
  readonly #host: LeaseHost;
  readonly #wanted: () => WantedGroups;
  readonly #forms: ServiceForms['affiliation'];
  readonly #notifyTimer: Countdown;
  readonly #changeTimer: Countdown;
  readonly #retryTimer: Countdown;
  #requested: readonly string[] = [];
  #outcome: Outcome = { held: [], refused: new Map() };
  #asking: Asking | undefined;
  #publication: Publication | undefined;
  /** `refused` by a server that has no such subscription. Its 200 to PUBLISH is then all that can be known. */
  #watch: Subscription | 'refused' | undefined;

  constructor(host: LeaseHost, wanted: () => WantedGroups) {
    super(host);
    const { agent, dialect } = host.link;
    this.#host = host;
    this.#wanted = wanted;
    this.#forms = dialect.service.affiliation;
    this.#notifyTimer = new Countdown(agent.clock);
    this.#changeTimer = new Countdown(agent.clock);
    this.#retryTimer = new Countdown(agent.clock);
  }

  /** Why the radio cannot hear this group, if it cannot. */
  problemOf(group: string): Refusal | undefined {
    const { held, refused } = this.#outcome;
    if (!this.#forms || held.includes(group)) return undefined;
    return refused.get(group) ?? (this.#changeTimer.running ? undefined : UNCONFIRMED);
  }

  /** The wanted groups may be others now. Their order matters only if some do not fit. */
  update(): void {
    const groups = this.#groups();
    const inPlace = (group: string, at: number): boolean =>
      this.#outcome.refused.size > 0 ? this.#requested[at] === group : this.#requested.includes(group);
    if (groups.length !== this.#requested.length || !groups.every(inPlace)) this.send({ type: 'CHANGE' });
  }

  async release(): Promise<void> {
    this.#asking = undefined;
    await Promise.all([
      released(this.#watch === 'refused' ? undefined : this.#watch),
      released(this.#publication),
    ]);
  }

  protected request(): void {
    this.#requested = this.#groups();
    if (!this.#forms) return void this.send({ type: 'GRANTED' });
    // The refusal may have been a passing one, and only a NOTIFY tells of a group that is not granted.
    if (this.#watch === 'refused') this.#watch = undefined;
    // A server that has forgotten us has forgotten the subscription too.
    if (!this.confirmed || !this.#watch) this.#subscribe();
    this.#changeTimer.start(CHANGE_MS, () => this.#host.supervisor.changed());
    const vital = new Set(this.#wanted().vital).size;
    void affiliate(this.#requested, vital, this.#outcome, (groups) => this.#ask(groups)).then((outcome) => {
      const refused = [...outcome.refused].filter(([group]) => !this.#outcome.refused.has(group));
      for (const [group, why] of refused)
        this.link.report({ type: 'affiliation.refused', group, refusal: why });
      this.#outcome = outcome;
      if (outcome.refused.size === 0) this.#retryTimer.stop();
      else this.#retryTimer.start(REFUSED_RETRY_MS, () => this.send({ type: 'CHANGE' }));
      this.send({ type: 'GRANTED' });
    });
  }

  /** The NOTIFY that follows says whether anything is lost. */
  protected refresh(): void {
    if (this.#watch === 'refused') this.#publication?.refresh();
    if (this.#watch === 'refused' || !this.#forms) return void this.send({ type: 'GRANTED' });
    this.#subscribe();
    this.#notifyTimer.start(NOTIFY_MS, () => this.send({ type: 'POSTPONED' }));
  }

  #groups(): string[] {
    const { vital, others } = this.#wanted();
    return [...new Set([...vital, ...others])];
  }

  /** Never settles if a later request takes its place, or if the whole lease fails. */
  #ask(groups: readonly string[]): Promise<readonly string[] | Refusal> {
    const { agent, dialect, platform } = this.link;
    const id = randomToken(platform.random);
    const state = this.#forms?.publish(groups, id);
    return new Promise((resolve) => {
      const settle: Asking['settle'] = (answer) => {
        this.#asking = undefined;
        this.#notifyTimer.stop();
        resolve(answer);
      };
      this.#asking = { groups, id, published: false, notified: false, settle };
      this.#notifyTimer.stop();
      if (!state) return;
      this.#publication ??= new Publication(agent, state, {
        granted: () => this.#published(),
        forgotten: () => this.#asking || this.send({ type: 'LOST' }),
        failed: (response) => {
          const why = dialect.explain(response);
          if (this.#asking && this.#isAboutGroups(why)) return this.#asking.settle(why);
          this.#asking = undefined;
          this.send({ type: 'FAILED', refusal: why });
        },
      });
      this.#publication.change(state);
    });
  }

  /** A 403 with no reason is first taken for a lost registration. */
  #isAboutGroups(why: Refusal): boolean {
    if (isTemporary(why) || ['unknown-to-server', 'credentials'].includes(why.reason)) return false;
    return (
      !isBareForbidden(why) || !this.confirmed || [...this.#outcome.refused.values()].some(isBareForbidden)
    );
  }

  /** The 200 says only that it arrived, and the NOTIFY is the answer (9.2.2.2.5). If none comes, one is asked for. */
  #published(): void {
    const asking = this.#asking;
    if (!asking) return;
    asking.published = true;
    this.#notifyTimer.start(NOTIFY_MS, () => {
      this.#subscribe();
      this.#notifyTimer.start(NOTIFY_MS, () =>
        asking.settle(asking.notified ? this.#having('affiliated', asking.groups) : asking.groups),
      );
    });
    this.#settleIfAnswered();
  }

  #settleIfAnswered(answering?: string): void {
    if (!this.#asking) return;
    const { groups, id, published, settle } = this.#asking;
    const held = this.#having('affiliated', groups);
    const answered = answering === id && this.#having('affiliating', groups).length === 0;
    if (answered || (published && held.length === groups.length)) settle(held);
    else if (published && this.#watch === 'refused') settle(groups);
  }

  #having(status: Affiliation['status'], groups: readonly string[]): string[] {
    return groups.filter((group) =>
      this.reported.some((each) => each.status === status && sameIdentity(each.group, group)),
    );
  }

  #subscribe(): void {
    if (this.#watch === 'refused' || !this.#forms) return;
    this.#watch ??= new Subscription(this.link.agent, this.#forms.watch(), {
      notified: (notify) => this.#notified(notify),
      ended: (response) => {
        const why = response && this.link.dialect.explain(response);
        this.#watch = why && !isTemporary(why) && why.reason !== 'unknown-to-server' ? 'refused' : undefined;
        this.#settleIfAnswered();
      },
    });
    this.#watch.refresh();
  }

  #notified(notify: SipRequest): void {
    const state = this.#forms?.read(notify);
    if (!state) return;
    this.reported = state.groups;
    this.#host.supervisor.changed();
    if (this.#asking) {
      this.#asking.notified = this.#asking.published;
      return void this.#settleIfAnswered(state.id);
    }
    if (this.changing || !this.confirmed) return;
    const held = this.#having('affiliated', this.#requested);
    const lost = this.#outcome.held.some((group) => !held.includes(group));
    this.#outcome = {
      held,
      refused: new Map([...this.#outcome.refused].filter(([group]) => !held.includes(group))),
    };
    this.#notifyTimer.stop();
    this.send({ type: lost ? 'LOST' : 'GRANTED' });
  }
}
