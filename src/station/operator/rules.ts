import type { CallRequest, Distress, TunedGroup, Tuning } from '../../client/index.ts';
import { NOT_KNOWN, type RadioConfig } from '../../config/radio-config.ts';
import { isGroupCall } from '../../dialect/call.ts';
import { type Refusal, refusal } from '../../dialect/refusal.ts';
import type { Target, UserRight } from '../../operator/documents/user-profile.ts';
import { tunedGroupOf } from '../../radio/radio.ts';
import { nameKey } from '../../radio/targets.ts';
import type { Addresses } from './addresses.ts';
import type { Plan, PlannedGroup } from './plan.ts';

/** Holds an emergency that is raised before the radio knows any group. Nothing is ever sent to it. */
const NO_GROUP_YET: TunedGroup = {
  name: '',
  priority: 0,
  request: { type: 'prearranged', targets: [NOT_KNOWN] },
};

const targetOf = (tuned: TunedGroup | undefined): string | undefined => tuned?.request.targets[0];

const notAllowed = (what: string): Refusal =>
  refusal('not-authorised', `The operator does not allow this user ${what}. Ask the administrator.`);

/** What a plan allows, and where it sends an emergency. No right is ever asked of an emergency: the server judges. */
export class Rules {
  readonly plan: Plan;
  readonly #config: RadioConfig;
  readonly #addresses: Addresses;

  constructor(plan: Plan, config: RadioConfig, addresses: Addresses) {
    this.plan = plan;
    this.#config = config;
    this.#addresses = addresses;
  }

  /** Why the radio must stay out of service, unless its user is in an emergency. */
  get barrier(): Refusal | undefined {
    return this.plan.profile?.enabled === false ? refusal('profile-disabled') : this.protection;
  }

  /** Only a flag that is written as true counts, since servers that protect nothing leave them out. */
  get protection(): Refusal | undefined {
    const { initial, service } = this.plan;
    const demanded = [initial, service].some(
      (each) => each?.integrityProtection || each?.confidentialityProtection,
    );
    return demanded ? refusal('protection-required') : undefined;
  }

  group(uri: string | undefined): PlannedGroup | undefined {
    return this.plan.groups.get(this.#addresses.of(uri)?.identity ?? '');
  }

  /** Why the user must not talk in a call to this group, or in a private one if there is no group. */
  refusePress(group: string | undefined, inEmergency: boolean): Refusal | undefined {
    const { closed, member } = this.group(group) ?? {};
    if (this.protection || closed?.reason === 'protection-required') return this.protection ?? closed;
    if (inEmergency) return undefined;
    return closed ?? (member?.receiveOnly ? notAllowed('to talk in this group') : undefined);
  }

  refuseCall({ type, targets: [target], answer }: CallRequest): Refusal | undefined {
    const { profile } = this.plan;
    if (isGroupCall(type)) return this.group(target)?.closed;
    // With no profile, the server judges.
    if (!profile || type !== 'private') return undefined;
    const has = (right: UserRight): boolean => profile.rights.includes(right);
    const callee = this.#addresses.of(target)?.identity;
    if (!has('private-call')) return notAllowed('private calls');
    if (
      !has('private-call-to-any-user') &&
      !profile.contacts.some(({ uri }) => this.#addresses.of(uri)?.identity === callee)
    )
      return notAllowed('to call anyone but the contacts in the user profile');
    if (answer === 'override' && !has('force-auto-answer')) return refusal('override-not-allowed');
    return answer === 'manual' && !has('manual-commencement')
      ? refusal('answer-mode-not-allowed')
      : undefined;
  }

  /** Why each of a tuning's channels is not listened to. */
  unheard({ home, scanned }: Tuning): Map<TunedGroup, Refusal> {
    const { channel, closed } = this.group(targetOf(home)) ?? {};
    const unheard = new Map(home && closed ? [[home, closed]] : []);
    const rank = (tuned: TunedGroup): number =>
      tuned.priority + (this.group(targetOf(tuned))?.channel.implicit ? 256 : 0);
    let room = (this.plan.profile?.maxAffiliations ?? Number.POSITIVE_INFINITY) - (channel ? 1 : 0);
    for (const tuned of scanned.toSorted((a, b) => rank(b) - rank(a))) {
      const why =
        this.group(targetOf(tuned))?.closed ?? (room-- > 0 ? undefined : refusal('too-many-affiliations'));
      if (why) unheard.set(tuned, why);
    }
    return unheard;
  }

  /** The lower of the device's limit (N4) and the user's (N6). */
  get mostCalls(): number | undefined {
    const limits = [this.plan.ue?.maxGroupCalls, this.plan.profile?.maxGroupCalls].flatMap(
      (each) => each ?? [],
    );
    return limits.length > 0 ? Math.min(...limits) : undefined;
  }

  /** `emergency.channel` comes first, then the profile's dedicated group, and then the selected channel. */
  emergency(home: TunedGroup | undefined, kind: Distress['kind']): Pick<Tuning, 'emergency' | 'alerts'> {
    const { profile, channels } = this.plan;
    const wanted = this.#config.emergency.channel;
    const local = wanted && channels.find(({ name }) => nameKey(name) === nameKey(wanted));
    if (local) return { emergency: tunedGroupOf(local) };
    const { emergencyCall, imminentPerilCall, emergencyAlert } = profile ?? {};
    const target = kind === 'emergency' ? emergencyCall : imminentPerilCall;
    const emergency = this.#emergencyGroup(home, target);
    if (!emergency && !home) return { emergency: profile ? this.#recipient : NO_GROUP_YET, alerts: null };
    const alerts = emergencyAlert?.fixed
      ? this.#addresses.of(emergencyAlert.uri)?.uri
      : emergencyAlert && targetOf(home);
    return { emergency, alerts };
  }

  /** Whom a user who has no group at all calls in an emergency. */
  get #recipient(): TunedGroup | undefined {
    const known = this.#addresses.of(this.plan.profile?.privateEmergencyCall?.uri);
    return known && { name: known.label, priority: 0, request: { type: 'private', targets: [known.uri] } };
  }

  /** Undefined for the selected channel. A group in which the user cannot be heard gives way to one in which they can. */
  #emergencyGroup(home: TunedGroup | undefined, target: Target | undefined): TunedGroup | undefined {
    const named = this.group(target?.uri);
    const selectedServes = home !== undefined && !this.group(targetOf(home))?.closed;
    const namedServes = named !== undefined && (!named.closed || !home);
    return namedServes && (target?.fixed || !selectedServes) ? tunedGroupOf(named.channel) : undefined;
  }
}
