import type { OperatorSettings } from '../settings.ts';

/** TS 24.484 and TS 24.481 */
export const AUIDS = {
  initial: 'org.3gpp.mcptt.ue-init-config',
  ue: 'org.3gpp.mcptt.ue-config',
  profile: 'org.3gpp.mcptt.user-profile',
  service: 'org.3gpp.mcptt.service-config',
  group: 'org.openmobilealliance.groups',
} as const;

export type DocumentKind = keyof typeof AUIDS;

/** What servers call a user's only profile, where it is not the standard's name. */
const OTHER_PROFILE_NAMES = ['user-profile', 'mcptt-user-profile', 'index', 'mcptt-user-profile.xml'];

/** One segment of a path. `:`, `@` and `+` may stand in one, and not every server undoes their escapes. */
export const segment = (text: string): string =>
  encodeURIComponent(text.replace(/\p{Cs}/gu, '')).replace(/%(3A|40|2B)/g, decodeURIComponent);

export const fillIn = (template: string, values: Readonly<Record<string, string>>): string =>
  template.replace(/\{(\w+)\}/g, (whole, name: string) =>
    Object.hasOwn(values, name) ? segment(values[name] ?? '') : whole,
  );

/** Where one user's documents are, below the XCAP roots. */
export class Paths {
  readonly #settings: OperatorSettings;
  readonly #values: { readonly user: string; readonly ue: string };

  constructor(settings: OperatorSettings, user: string, ue: string) {
    this.#settings = settings;
    this.#values = { user, ue };
  }

  get ue(): string {
    return fillIn(this.#settings.ue_configuration_path ?? `${AUIDS.ue}/users/{user}/{ue}`, this.#values);
  }

  get service(): string {
    const usual = `${AUIDS.service}/global/service-config.xml`;
    return fillIn(this.#settings.service_configuration_path ?? usual, this.#values);
  }

  /** Absent if the configuration says where the profile is. */
  get profileFolder(): string | undefined {
    return this.#settings.user_profile_path
      ? undefined
      : fillIn(`${AUIDS.profile}/users/{user}/`, this.#values);
  }

  /** Where a user's first profile may be, the likeliest first. */
  get firstProfiles(): string[] {
    const folder = this.profileFolder;
    return folder
      ? [this.profile(1), ...OTHER_PROFILE_NAMES.map((name) => folder + name), this.profile(0)]
      : [this.profile(1)];
  }

  isProfile(path: string): boolean {
    const folder = this.profileFolder;
    return folder
      ? path.startsWith(folder)
      : Array.from({ length: 10 }, (_, index) => this.profile(index)).includes(path);
  }

  profile(index: number): string {
    const usual = `${AUIDS.profile}/users/{user}/mcptt-user-profile-{index}.xml`;
    return fillIn(this.#settings.user_profile_path ?? usual, { ...this.#values, index: String(index) });
  }

  group(group: string): string {
    return fillIn(this.#settings.group_path ?? `${AUIDS.group}/global/byGroupID/{group}`, {
      ...this.#values,
      group,
    });
  }
}
