import { isDeepStrictEqual } from 'node:util';
import {
  type ClientStatus,
  type Distress,
  sameIdentity,
  type TunedGroup,
  type Tuning,
} from '../../client/index.ts';
import { NOT_KNOWN } from '../../config/radio-config.ts';
import { type CallDetails, isGroupCall } from '../../dialect/call.ts';
import type { Refusal } from '../../dialect/refusal.ts';
import type { Documents } from '../../operator/xcap/document-store.ts';
import type { DocumentSync } from '../../operator/xcap/sync.ts';
import type { Channel, Radio } from '../../radio/radio.ts';
import { type OperatedConfig, preferencesOf, talkLimitOf } from './account.ts';
import type { Addresses } from './addresses.ts';
import { type Correction, keepingCalls, planOf } from './plan.ts';
import { Rules } from './rules.ts';

const targetOf = (tuned: TunedGroup | undefined): string | undefined => tuned?.request.targets[0];

/** Puts the documents into effect on a running radio. What would break a call waits until that has ended. */
export class Provisioning {
  rules: Rules;
  /** The selected and scanned channels that the operator keeps the radio from. */
  unheard: ReadonlyMap<TunedGroup, Refusal> = new Map();
  /** As the client has it. */
  tuning: Tuning = { scanned: [] };
  readonly #config: OperatedConfig;
  readonly #sync: DocumentSync;
  readonly #addresses: Addresses;
  readonly #corrections = new Map<string, Correction>();
  /** One has been made that the rules lack. */
  #corrected = false;
  #documents: Documents;
  /** The radio's. They differ from the plan's while a change waits for a call. */
  #channels: readonly Channel[];
  #preferences: ReturnType<typeof preferencesOf>;
  /** Where the emergency that stands has gone. */
  #emergency: (Pick<Tuning, 'emergency' | 'alerts'> & { readonly kind: Distress['kind'] }) | undefined;

  constructor(config: OperatedConfig, sync: DocumentSync, addresses: Addresses) {
    this.#config = config;
    this.#sync = sync;
    this.#addresses = addresses;
    this.#documents = sync.documents;
    this.rules = this.#newRules();
    this.#channels = this.rules.plan.channels;
    this.#preferences = preferencesOf(config, undefined);
  }

  hasTargetFor(kind: Distress['kind']): boolean {
    const { home } = this.tuning;
    return (targetOf(this.rules.emergency(home, kind).emergency ?? home) ?? NOT_KNOWN) !== NOT_KNOWN;
  }

  /** A chat group's call lasts as long as its channel is selected, so only speech counts there. */
  isIdle({ call, waiting, monitoring, floor }: ClientStatus): boolean {
    return floor === 'idle' && [call, waiting, ...monitoring].every((each) => !each || each.type === 'chat');
  }

  shape(tuning: Tuning, kind: Distress['kind'] | undefined): Tuning {
    const { rules } = this;
    const due = rules.emergency(tuning.home, kind ?? 'emergency');
    // An emergency stays in its dedicated group, even if the profile names another meanwhile.
    const stays =
      kind && this.#emergency?.kind === kind && this.#emergency.emergency ? this.#emergency : undefined;
    const { emergency, alerts } = stays ?? due;
    this.#emergency = kind && { kind, emergency, alerts };
    this.unheard = rules.unheard(tuning);
    const scanned = tuning.scanned.filter((each) => !this.unheard.has(each));
    this.tuning = { ...tuning, scanned, emergency, alerts, mostCalls: rules.mostCalls };
    return this.tuning;
  }

  /** Why a press must not go where it would now. */
  refusePress({ call, emergency }: ClientStatus): Refusal | undefined {
    const { home, emergency: dedicated } = this.tuning;
    const live = call && call.state !== 'leaving' ? call : undefined;
    const isChannel =
      live?.group &&
      [home, ...this.tuning.scanned].some((each) => sameIdentity(targetOf(each), live.group?.uri));
    const channel = (emergency && dedicated) || home;
    return this.rules.refusePress(
      !live || (emergency && isChannel) ? targetOf(channel) : live.group?.uri,
      emergency,
    );
  }

  /**
   * Takes the server's word that a group is of the other type (warnings 117 and 118). A group's document may be
   * missing, or may not say. It is believed once, so that a server that refuses both types is not called without end.
   */
  correctType({ type, group }: Pick<CallDetails, 'type' | 'group'>): void {
    const { listed, channel, document } = this.rules.group(group?.uri) ?? {};
    if (!listed || channel?.type !== type) return;
    const earlier = this.#corrections.get(listed);
    if (earlier && earlier.document === document) return;
    this.#corrections.set(listed, { type: type === 'chat' ? 'prearranged' : 'chat', document });
    this.#corrected = true;
  }

  apply(radio: Radio, after?: 'new-client' | 'new-user'): void {
    const { client } = radio;
    const { status } = client;
    const changed = this.#documents !== this.#sync.documents || this.#corrected;
    this.#corrected = false;
    if (after === 'new-user') this.#corrections.clear();
    const index = this.rules.plan.profile?.index;
    this.#documents = this.#sync.documents;
    if (changed) this.rules = this.#newRules();
    if (after) this.#emergency = undefined;
    if (after === 'new-user') this.#preferences = preferencesOf(this.#config, undefined);
    const { plan } = this.rules;
    const emergencyOver = this.#emergency !== undefined && !status.distress;
    if (changed || after || emergencyOver || this.#channels !== plan.channels) {
      const inCall = this.#channelsInCall(status).filter((kept) => !this.#isPlanned(kept));
      const channels = inCall.length > 0 ? keepingCalls(plan.channels, inCall) : plan.channels;
      const due = changed || after || emergencyOver || inCall.length === 0;
      this.#channels = channels;
      if (due) radio.provide({ ...plan, channels }, after === 'new-user');
    }
    if (!after) this.#followEmergency(radio);
    const { home, scanned, emergency } = this.tuning;
    const listened = [home, emergency, ...scanned].flatMap(
      (each) => this.rules.group(targetOf(each))?.listed ?? [],
    );
    this.#sync.listenTo([...new Set(listened)]);
    client.talkLimitSeconds = talkLimitOf(this.#config, plan);
    if (plan.profile?.index !== index) client.reauthorise();
    const preferences = preferencesOf(this.#config, this.rules.group(targetOf(home)));
    if (isDeepStrictEqual(preferences, this.#preferences) || !this.isIdle(status)) return;
    this.#preferences = preferences;
    client.changePreferences({ ...client.preferences, ...preferences });
  }

  /** An emergency is raised anew if its group is taken away, disabled, regrouped, or found to be of the other type. */
  #followEmergency(radio: Radio): void {
    const { status } = radio.client;
    const { distress, call, monitoring } = status;
    const { rules } = this;
    if (!distress || !status.emergency || !isGroupCall(distress.request.type)) return;
    const [target] = distress.request.targets;
    const planned = rules.group(target);
    const mistyped = planned !== undefined && planned.channel.type !== distress.request.type;
    const serves =
      !rules.plan.profile ||
      (sameIdentity(planned?.channel.group, target) && planned?.closed?.reason !== 'group-disabled');
    const inCall = [call, ...monitoring].some((each) => sameIdentity(each?.group?.uri, target));
    const { home } = this.tuning;
    const due = targetOf(rules.emergency(home, distress.kind).emergency ?? home);
    const stays = !mistyped && (serves || sameIdentity(due, target));
    if (stays || inCall || target === NOT_KNOWN || !due) return;
    this.#emergency = undefined;
    radio.raiseEmergency(distress.kind);
  }

  #newRules(): Rules {
    return new Rules(
      planOf(this.#config, this.#documents, this.#addresses, this.#corrections),
      this.#config,
      this.#addresses,
    );
  }

  /** The selected one counts during any call, since selecting another would leave that call. */
  #channelsInCall(status: ClientStatus): Channel[] {
    const { call, monitoring, floor } = status;
    const calls = [call, ...monitoring].filter(
      (each) => each?.type !== 'chat' || (each === call && floor !== 'idle'),
    );
    const groups = [
      ...calls.map((each) => each?.group?.uri),
      this.isIdle(status) ? undefined : targetOf(this.tuning.home),
    ];
    const identities = new Set(groups.flatMap((uri) => this.#addresses.of(uri)?.identity ?? []));
    return identities.size === 0
      ? []
      : this.#channels.filter(({ group }) => identities.has(this.#addresses.of(group)?.identity ?? ''));
  }

  #isPlanned({ id, group, type, implicit }: Channel): boolean {
    return this.rules.plan.channels.some(
      (each) => each.id === id && each.group === group && each.type === type && (each.implicit || !implicit),
    );
  }
}
