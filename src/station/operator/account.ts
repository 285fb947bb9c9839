import type { OperatorConfig } from '../../config/operator.ts';
import { NOT_KNOWN, type RadioConfig } from '../../config/radio-config.ts';
import { readSecret } from '../../config/secrets.ts';
import type { Dialect, Preferences } from '../../dialect/dialect.ts';
import type { FloorRules } from '../../dialect/floor.ts';
import { mcpttDialect } from '../../dialect/mcptt/dialect.ts';
import type { McpttProfile } from '../../dialect/mcptt/profile.ts';
import { type Refusal, refusal } from '../../dialect/refusal.ts';
import type { InitialConfiguration } from '../../operator/documents/initial-configuration.ts';
import type { Addresses } from './addresses.ts';
import type { Plan, PlannedGroup } from './plan.ts';

export type OperatedConfig = RadioConfig & { readonly operator: OperatorConfig };

/** Who the client is. When one of these changes, the radio needs another client. */
export interface Account {
  readonly uri: string;
  readonly mcptt_id: string;
  readonly service_uri: string;
  readonly name: string | undefined;
}

/** The bounds of `floor.talk_limit_seconds`. */
const TALK_LIMIT = { least: 1, most: 3600 };
/** Those of `floor.priority`, since SDP gives it two digits. */
const FLOOR_PRIORITY = { least: 1, most: 99 };
/** A timer outside these would flood the server, or leave a press hanging. */
const TIMER_MS = { least: 100, most: 60_000 };

const clamp = (value: number, { least, most }: typeof TIMER_MS): number =>
  Math.min(Math.max(value, least), most);

const isLocal = ({ operator }: OperatedConfig, key: OperatorConfig['local_keys'][number]): boolean =>
  operator.local_keys.includes(key);

/** @param user who is signed in. `configured` if that is the one whom `[account]` was written for. */
export function accountOf(
  { account }: OperatedConfig,
  user: { readonly id: string | undefined; readonly configured: boolean },
  initial: InitialConfiguration | undefined,
  addresses: Addresses,
): Account {
  const id = addresses.of(user.id)?.uri;
  const asSip = id && /^sips?:.+@/.test(id) ? id.replace(/^sips:/, 'sip:') : NOT_KNOWN;
  const given = (local: string, operators: string | undefined): string =>
    local === NOT_KNOWN ? (operators ?? local) : local;
  return {
    uri: given(account.uri, asSip),
    mcptt_id: id ?? account.mcptt_id,
    service_uri: given(account.service_uri, addresses.of(initial?.mcpttPsi)?.uri),
    name: user.configured ? account.name : undefined,
  };
}

/** What keeps a client from registering with this account. @param card a SIM card gives the SIP identity */
export function lackOf({ uri, mcptt_id, service_uri }: Account, card: boolean): Refusal | undefined {
  if (mcptt_id === NOT_KNOWN) return refusal('sign-in');
  if (uri === NOT_KNOWN && !card)
    return refusal(
      'sign-in',
      `The MCPTT ID ${mcptt_id} is no SIP address. Give the SIP identity as account.uri.`,
    );
  return service_uri === NOT_KNOWN
    ? refusal(
        'documents',
        "The operator's initial configuration names no MCPTT server. Give its address as account.service_uri.",
      )
    : undefined;
}

/** The file is read now, since a later client is made while the radio carries speech. */
export function withPassword(config: OperatedConfig): OperatedConfig {
  const { password_file: file } = config.account;
  if (!file) return config;
  const password = readSecret(file, 'account.password_file');
  return { ...config, account: { ...config.account, password, password_file: undefined } };
}

export const withAccount = (config: OperatedConfig, account: Account): OperatedConfig => ({
  ...config,
  account: { ...config.account, ...account },
  mcptt: isLocal(config, 'mcptt.session_uri')
    ? config.mcptt
    : { ...config.mcptt, session_uri: account.service_uri },
});

/** The operator's value, unless the configuration asks for less. */
const capped = (local: number, written: boolean, operators: number | undefined): number =>
  operators === undefined ? local : written ? Math.min(local, operators) : operators;

export function talkLimitOf(config: OperatedConfig, { service }: Plan): number {
  const limit = service?.transmitLimitMs && clamp(Math.floor(service.transmitLimitMs / 1000), TALK_LIMIT);
  return capped(config.floor.talk_limit_seconds, isLocal(config, 'floor.talk_limit_seconds'), limit);
}

export function preferencesOf(
  config: OperatedConfig,
  selected: PlannedGroup | undefined,
): Pick<Preferences, 'priority' | 'codecs'> {
  const given = selected?.member?.priority;
  const priority = given === undefined ? undefined : clamp(given, FLOOR_PRIORITY);
  const own = [...new Set(config.audio.codecs)];
  const preferred = isLocal(config, 'audio.codecs') ? [] : (selected?.document?.encodings ?? []);
  const first = preferred.flatMap((name) => own.filter((codec) => codec === name.toUpperCase()));
  return {
    priority: capped(config.floor.priority, isLocal(config, 'floor.priority'), priority),
    codecs: [...new Set([...first, ...own])],
  };
}

function floorRulesOf(
  usual: FloorRules,
  { T100, T101, T103, T104, T132 }: InitialConfiguration['timers'],
): FloorRules {
  const ms = (given: number | undefined, otherwise: number): number =>
    given ? clamp(given, TIMER_MS) : otherwise;
  return {
    ...usual,
    release: { ...usual.release, ms: ms(T100, usual.release.ms) },
    request: { ...usual.request, ms: ms(T101, usual.request.ms) },
    query: { ...usual.query, ms: ms(T104, usual.query.ms) },
    endOfSpeechMs: ms(T103, usual.endOfSpeechMs),
    acceptGrantMs: ms(T132, usual.acceptGrantMs),
  };
}

/** A dialect that reads the operator's priorities and timers at each use, so that a change needs no new client. */
export function operatedDialect(config: OperatedConfig, profile: McpttProfile, plan: () => Plan): Dialect {
  const dialect = mcpttDialect({
    ...profile,
    affiliatesByClientId: true,
    get resourcePriorities() {
      const local = profile.resourcePriorities;
      const { normal, imminentPeril, emergency } = plan().service?.resourcePriority ?? {};
      const unless = (key: Parameters<typeof isLocal>[1], given?: string) =>
        isLocal(config, key) ? undefined : given;
      return {
        normal: unless('mcptt.resource_priority', normal) ?? local.normal,
        'imminent-peril':
          unless('mcptt.imminent_peril_resource_priority', imminentPeril) ?? local['imminent-peril'],
        emergency: unless('mcptt.emergency_resource_priority', emergency) ?? local.emergency,
      };
    },
    get profileIndex() {
      return plan().profile?.index;
    },
  });
  const { floor } = dialect;
  return {
    ...dialect,
    floor: {
      ...floor,
      get rules() {
        return floorRulesOf(floor.rules, plan().initial?.timers ?? {});
      },
    },
  };
}
