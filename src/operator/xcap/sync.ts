import type { Actor, StateValue } from 'xstate';
import { actorOf, post } from '../../common/actor.ts';
import { Countdown } from '../../common/clock.ts';
import type { Platform } from '../../common/platform.ts';
import type { InitialConfiguration } from '../documents/initial-configuration.ts';
import type { UserProfile } from '../documents/user-profile.ts';
import { bareEtag, type DocumentChange } from '../documents/xcap-diff.ts';
import type { OperatorError } from '../error.ts';
import type { Http } from '../http/http.ts';
import { retryDelay } from '../retry.ts';
import type { OperatorSettings } from '../settings.ts';
import { shortHash } from '../short-hash.ts';
import type { Stored } from '../stored.ts';
import { DocumentServer, type Fetched } from './document-server.ts';
import { type Documents, movedTo, saySame, withinRoom } from './document-store.ts';
import { FetchQueue, isWorthRepeating } from './fetch-queue.ts';
import { AUIDS, type DocumentKind, segment } from './paths.ts';
import { chosenProfile, fetchProfiles } from './profiles.ts';
import type { Bearer } from './servers.ts';
import { type SyncEvent, syncMachine } from './sync-machine.ts';

/** A kind of document, or the URI of a group. */
type Key = string;

/** There is one subscription to each. */
export type Topic = 'configuration' | 'groups';

const CONFIGURATION = ['profile', 'service', 'ue'];
export const MOST_GROUPS = 2000;
/** Groups that are subscribed to, or checked at every poll. More would not fit into a SUBSCRIBE or a NOTIFY. */
const MOST_FOLLOWED = 32;
/** Of the other groups, this many are checked at each poll, in turn. */
const MOST_IN_TURN = 50;
/** A notification may be lost, so every so many polls check the documents that are subscribed to as well. */
const FULL_POLL = 12;
/** Groups that are not listened to are handed on together, and saved together. */
const BATCH_MS = 2000;

export interface SyncOwner {
  readonly http: Http;
  readonly platform: Pick<Platform, 'clock' | 'random' | 'log'>;
  readonly settings: OperatorSettings;
  readonly ue: string;
  readonly bearer: Bearer;
  readonly stored: Stored<Documents>;
  /** The initial configuration, where that is a file. */
  readonly file?: InitialConfiguration;
  /** The groups of the configuration's own channels. */
  readonly localGroups: readonly string[];
  changed(): void;
  /** A document that the radio had already says something else now. */
  updated(document: DocumentKind, group?: string): void;
}

/** Runs the documents' machine: decides which are due, fetches them, and stores them. */
export class DocumentSync {
  /** What the radio goes by. It is another object after each change. */
  documents: Documents;
  /** Where the server tells of changes, so that polling can rest. */
  readonly notified = new Set<Topic>();
  readonly #owner: SyncOwner;
  readonly #actor: Actor<typeof syncMachine>;
  readonly #batch: Countdown;
  readonly #saving: Countdown;
  /** Ahead of `documents` by a batch. */
  #latest: Documents;
  #queue: FetchQueue<Key>;
  #initial: Promise<void> | undefined;
  #listenedTo: readonly string[] = [];
  #profilesHeardOf: readonly string[] = [];
  #polls = 0;
  #listed: { readonly profiles: Documents['profiles']; readonly groups: string[] } | undefined;
  /** The server has confirmed the profile since the start. */
  #confirmed = false;

  constructor(owner: SyncOwner) {
    const { platform, settings, stored, bearer, file } = owner;
    const source = shortHash(settings.initial_configuration);
    const found = stored.found?.source === source ? stored.found : undefined;
    const own =
      found && found.user === bearer.user ? found : { source, user: bearer.user, groups: new Map() };
    this.#owner = owner;
    this.#batch = new Countdown(platform.clock);
    this.#saving = new Countdown(platform.clock);
    this.documents = this.#latest = this.#located({
      ...own,
      initial: file ? { value: file } : found?.initial,
    });
    this.#queue = this.#newQueue();
    const ports = {
      stored: () => this.#latest.profiles !== undefined,
      checkAll: () => this.#check([...this.#followed(true), ...this.#missingGroups, ...this.#groupsInTurn()]),
      poll: () => this.#check([...this.#followed(++this.#polls % FULL_POLL === 0), ...this.#groupsInTurn()]),
      retry: () => this.#check(this.#toRepeat.map(([key]) => key)),
      incomplete: () => this.#queue.halted || this.#toRepeat.length > 0,
      retryMs: (failures: number) => retryDelay(failures, this.#toRepeat.at(-1)?.[1], platform.random),
      pollMs: () => 1000 * settings.poll_seconds * (0.9 + platform.random() / 10),
    };
    this.#actor = actorOf(syncMachine, ports, platform.clock, {
      changed: owner.changed,
      died: (err) => platform.log.error({ err }, 'a state machine failed'),
    }).start();
  }

  get value(): StateValue {
    return this.#actor.getSnapshot().value;
  }

  get state(): 'none' | 'stored' | 'loading' | 'current' {
    const { user, profiles, groups } = this.documents;
    const queue = this.#queue;
    const isNew = (key: Key): boolean => queue.has(key) && !queue.failed.has(key);
    const lacking =
      this.#batch.running ||
      this.awaiting ||
      this.#groups.some((group) => !groups.has(group) && isNew(group));
    if (user && lacking && queue.busy) return 'loading';
    if (!profiles) return 'none';
    return this.#confirmed && !this.problem && !queue.halted && this.#toRepeat.length === 0
      ? 'current'
      : 'stored';
  }

  /** The first failure that bears on what the radio does. Not every operator has the optional documents. */
  get problem(): OperatorError | undefined {
    const optional = (key: Key, { kind }: OperatorError): boolean =>
      key !== 'initial' && key !== 'profile' && (kind === 'not-found' || kind === 'forbidden');
    for (const key of this.#urgent) {
      const error = this.#queue.failed.get(key);
      if (error && !optional(key, error)) return error;
    }
    return undefined;
  }

  /** Whether a document that the radio has never had, and needs before it talks, is still on its way. */
  get awaiting(): boolean {
    const { profiles, service, groups } = this.#latest;
    const missing = this.#listenedTo.slice(0, 1).filter((group) => !groups.has(group));
    return [...(profiles ? [] : ['profile']), ...(service ? [] : ['service']), ...missing].some(
      (key) => this.#queue.has(key) && !this.#queue.failed.has(key),
    );
  }

  /** The paths to subscribe to. */
  get paths(): Record<Topic, string[]> {
    const { paths } = this.#server;
    const profiles = [...Object.keys(this.#latest.profiles ?? {}), paths.profileFolder ?? paths.profile(1)];
    return {
      configuration: [...new Set([...profiles, paths.service, paths.ue])],
      groups: this.#followedGroups.map((group) => paths.group(group)).sort(),
    };
  }

  start(): void {
    const { stored } = this.#owner;
    // What another user or another configuration has left.
    if (
      stored.found &&
      (stored.found.user !== this.#latest.user || stored.found.source !== this.#latest.source)
    )
      void stored.save(this.#latest);
    this.send({ type: 'START' });
  }

  stop(): void {
    this.send({ type: 'STOP' });
    this.#queue.close();
    if (this.#batch.running) this.#publish();
    if (this.#saving.running) void this.#save();
  }

  send(event: SyncEvent): void {
    post(this.#actor, event);
  }

  /** Fetches it if the radio has none. */
  async initial(): Promise<InitialConfiguration> {
    if (!this.#latest.initial) await this.#fetchInitial();
    return this.#latest.initial?.value ?? this.initial();
  }

  /** Forgets the last user's documents, and fetches the next one's. Settles when they are off the disk. */
  followUser(): Promise<void> | undefined {
    const { source, locations, initial, user } = this.#latest;
    if (user === this.#owner.bearer.user) return undefined;
    const running = !this.#actor.getSnapshot().matches('stopped');
    this.stop();
    this.#latest = { source, locations, initial, user: this.#owner.bearer.user, groups: new Map() };
    this.#queue = this.#newQueue();
    this.#confirmed = false;
    this.#listenedTo = this.#profilesHeardOf = [];
    this.notified.clear();
    this.#publish();
    const saved = this.#save();
    if (running) this.send({ type: 'START' });
    return saved;
  }

  /** @param groups the selected one first. Those that were not being followed are checked at once. */
  listenTo(groups: readonly string[]): void {
    if (saySame(groups, this.#listenedTo)) return;
    const followed = this.#followedGroups;
    this.#listenedTo = groups;
    if (this.#batch.running) this.#publish();
    const unsure = (group: string): boolean => !followed.includes(group) || !this.#latest.groups.has(group);
    this.#check(groups.slice(0, MOST_FOLLOWED).filter(unsure), 'unless-queued');
  }

  checkAll(): void {
    this.#check([...this.#followed(true), ...this.#groups]);
  }

  /** Takes a notification. With no changes named, everything in the topic is checked. */
  hear(topic: Topic, changes: readonly DocumentChange[]): void {
    const all = topic === 'groups' ? this.#followedGroups : CONFIGURATION;
    this.notified.add(topic);
    this.#check(changes.length === 0 ? all : changes.flatMap((change) => this.#staleBy(change, all)));
  }

  get #server(): DocumentServer {
    const { http, platform, settings, ue, bearer } = this.#owner;
    return new DocumentServer(
      { http, clock: platform.clock, settings, ue },
      bearer,
      this.#latest.initial?.value,
    );
  }

  get #groups(): string[] {
    const { profiles } = this.#latest;
    if (!this.#listed || this.#listed.profiles !== profiles)
      this.#listed = { profiles, groups: groupsOf(chosenProfile(profiles ?? {}), this.#owner.localGroups) };
    return this.#listed.groups;
  }

  get #followedGroups(): string[] {
    return this.#latest.user
      ? [...new Set([...this.#listenedTo, ...this.#groups.slice(0, MOST_FOLLOWED)])].slice(0, MOST_FOLLOWED)
      : [];
  }

  get #missingGroups(): string[] {
    return this.#groups.filter((group) => !this.#latest.groups.has(group));
  }

  get #urgent(): Key[] {
    return ['initial', 'profile', 'service', ...this.#listenedTo.slice(0, MOST_FOLLOWED), 'ue'];
  }

  get #toRepeat(): [Key, OperatorError][] {
    const needed = (key: Key): boolean => (key === 'initial' || key === 'profile') && !this.#latest.profiles;
    return [...this.#queue.failed].filter(([key, error]) => isWorthRepeating(error) || needed(key));
  }

  #followed(evenIfNotified: boolean): Key[] {
    const polled = (topic: Topic): boolean => evenIfNotified || !this.notified.has(topic);
    return [
      'initial',
      ...(polled('configuration') ? CONFIGURATION : []),
      ...(polled('groups') ? this.#followedGroups : []),
    ];
  }

  #groupsInTurn(): string[] {
    const followed = new Set(this.#followedGroups);
    const others = this.#groups.filter((group) => !followed.has(group));
    const first = (this.#polls * MOST_IN_TURN) % Math.max(others.length, 1);
    return [...others.slice(first), ...others.slice(0, first)].slice(0, MOST_IN_TURN);
  }

  /** Servers rewrite the selector, so it is matched by its parts. What is fetched is always the radio's own path. */
  #staleBy({ auid, path, newEtag }: DocumentChange, all: readonly Key[]): readonly Key[] {
    const { profiles = {}, groups, ...others } = this.#latest;
    const name = path.at(-1) ?? '';
    const unless = (known: Fetched<unknown> | undefined, key: Key): Key[] =>
      newEtag !== undefined && newEtag === bareEtag(known?.etag) ? [] : [key];
    if (auid === AUIDS.group) return this.#groups.includes(name) ? unless(groups.get(name), name) : all;
    if (auid === AUIDS.profile) {
      const folder = this.#server.paths.profileFolder;
      const named = folder && name && !/^\.+$/.test(name) ? folder + segment(name) : undefined;
      if (named && !(named in profiles))
        this.#profilesHeardOf = [named, ...this.#profilesHeardOf].slice(0, 8);
      return unless(named ? profiles[named] : Object.values(profiles)[0], 'profile');
    }
    const kind = (['initial', 'service', 'ue'] as const).find((each) => AUIDS[each] === auid);
    return kind ? unless(others[kind], kind) : all;
  }

  #check(keys: readonly Key[], how?: 'unless-queued'): void {
    if (this.#actor.getSnapshot().matches('stopped') && how) return;
    const { user } = this.#latest;
    const wanted = (key: Key): boolean => (key === 'initial' ? !this.#owner.file : user !== undefined);
    this.#queue.add(keys.filter((key) => wanted(key) && !(how && this.#queue.has(key))));
    this.send({ type: this.#queue.busy ? 'DUE' : 'SETTLED' });
  }

  #newQueue(): FetchQueue<Key> {
    const queue: FetchQueue<Key> = new FetchQueue({
      fetch: (key) => this.#fetch(key, () => queue === this.#queue),
      urgent: () => this.#urgent,
      ended: (key) => {
        if (queue.busy) return void (this.#urgent.includes(key) && this.#owner.changed());
        if (this.#batch.running) this.#publish();
        this.send({ type: 'SETTLED' });
      },
    });
    return queue;
  }

  /** @param current whether the user is still the same */
  async #fetch(key: Key, current: () => boolean): Promise<void> {
    if (key === 'initial') return this.#fetchInitial();
    await this.initial();
    if (!current()) return;
    const server = this.#server;
    const { profiles, service, ue, groups } = this.#latest;
    if (key === 'profile') {
      const fetched = await fetchProfiles(server, profiles, this.#profilesHeardOf);
      if (current()) this.#takeProfiles(fetched);
    } else if (key === 'service' || key === 'ue') {
      const change = key === 'ue' ? { ue: await server.ue(ue) } : { service: await server.service(service) };
      if (current()) this.#take(change, key, this.#latest[key], change[key]);
    } else {
      const known = groups.get(key);
      const fetched = await server.group(key, known);
      if (!current() || fetched === known) return;
      const kept = withinRoom(this.#latest, key, fetched);
      this.#take({ groups: new Map(this.#latest.groups).set(key, kept) }, 'group', known, kept, key);
    }
  }

  #fetchInitial(): Promise<void> {
    this.#initial ??= this.#server
      .initial(this.#latest.initial)
      .then((initial) => {
        const { locations, initial: known } = this.#latest;
        this.#queue.failed.delete('initial');
        this.#take({ initial }, 'initial', known, initial);
        if (known && this.#latest.locations !== locations) this.checkAll();
      })
      .finally(() => {
        this.#initial = undefined;
      });
    return this.#initial;
  }

  #takeProfiles(profiles: NonNullable<Documents['profiles']>): void {
    const before = this.#latest.profiles;
    const now = chosenProfile(profiles);
    this.#confirmed = true;
    this.#profilesHeardOf = [];
    if (saySame(before, profiles)) return;
    const listed = new Set([...groupsOf(now, this.#owner.localGroups), ...this.#listenedTo]);
    const groups = new Map([...this.#latest.groups].filter(([uri]) => listed.has(uri)));
    for (const key of this.#queue.failed.keys())
      if (key.includes(':') && !listed.has(key)) this.#queue.failed.delete(key);
    this.#latest = { ...this.#latest, profiles, groups };
    this.#publish();
    if (before && !saySame(chosenProfile(before), now)) this.#owner.updated('profile');
    this.#check(this.#missingGroups, 'unless-queued');
  }

  #take(
    change: Partial<Documents>,
    kind: DocumentKind,
    was: Fetched<unknown> | undefined,
    now: Fetched<unknown> | undefined,
    group?: string,
  ): void {
    // A server that gives no entity tags sends the whole document at every poll.
    if (saySame(was, now)) return;
    this.#latest = this.#located({ ...this.#latest, ...change });
    if (group === undefined || this.#listenedTo.includes(group)) this.#publish();
    else if (!this.#batch.running) this.#batch.start(BATCH_MS, () => this.#publish());
    if (was && !saySame(was.value, now?.value)) this.#owner.updated(kind, group);
  }

  #located(documents: Documents): Documents {
    const { settings, ue } = this.#owner;
    const { cmsRoot, gmsRoot } = documents.initial?.value ?? {};
    const { ue_configuration_path, user_profile_path, service_configuration_path, group_path } = settings;
    const paths = [ue_configuration_path, user_profile_path, service_configuration_path, group_path];
    return movedTo(documents, shortHash(cmsRoot, gmsRoot, ue, paths));
  }

  #publish(): void {
    this.#batch.stop();
    this.documents = this.#latest;
    this.#owner.changed();
    // In a turn of its own, since the radio takes this one to apply them.
    this.#saving.start(0, () => void this.#save());
  }

  #save(): Promise<void> {
    this.#saving.stop();
    return this.#owner.stored.save(this.documents);
  }
}

/** Those whose documents the radio needs: its channels', and those that an emergency may go to. */
function groupsOf(profile: UserProfile | undefined, local: readonly string[]): string[] {
  const { emergencyCall, imminentPerilCall, implicitAffiliations = [], groups = [] } = profile ?? {};
  const listed = [emergencyCall, imminentPerilCall, ...implicitAffiliations, ...groups.slice(0, MOST_GROUPS)];
  return [...new Set([...local, ...listed.flatMap((each) => each?.uri ?? [])])];
}
