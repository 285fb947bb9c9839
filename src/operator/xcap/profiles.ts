import type { UserProfile } from '../documents/user-profile.ts';
import { OperatorError } from '../error.ts';
import type { DocumentServer, Fetched } from './document-server.ts';

/** A user's profiles, by path. */
export type Profiles = Readonly<Record<string, Fetched<UserProfile>>>;

const MOST_PROFILES = 8;

/** The pre-selected one, else the first that is enabled, else the first. */
export function chosenProfile(profiles: Profiles): UserProfile | undefined {
  const all = Object.values(profiles)
    .map(({ value }) => value)
    .sort((a, b) => (a.index ?? 0) - (b.index ?? 0));
  return all.find(({ preSelected }) => preSelected) ?? all.find(({ enabled }) => enabled) ?? all[0];
}

/**
 * XCAP cannot list a folder, so this asks for the profiles that are known, and then for the usual names.
 * @param heardOf paths that a notification has named
 */
export async function fetchProfiles(
  server: DocumentServer,
  known: Profiles = {},
  heardOf: readonly string[] = [],
): Promise<Profiles> {
  const { paths } = server;
  const found: Record<string, Fetched<UserProfile>> = {};
  const asked = new Set<string>();
  let missing: OperatorError | undefined;
  const ask = async (path: string, guessed: boolean): Promise<boolean> => {
    if (asked.has(path)) return path in found;
    asked.add(path);
    try {
      found[path] = await server.profile(path, known[path]);
    } catch (error) {
      // Servers refuse a name that they do not know in many ways.
      if (!(error instanceof OperatorError) || error.passing || (!guessed && error.kind !== 'not-found'))
        throw error;
      missing ??= error;
    }
    return path in found;
  };
  const values = (): UserProfile[] => Object.values(found).map(({ value }) => value);

  // Where they were may not be where the configuration now says.
  const earlier = Object.keys(known).filter((path) => paths.isProfile(path));
  for (const path of [...new Set([...earlier, ...heardOf])].slice(0, MOST_PROFILES))
    await ask(path, !(path in known));
  for (const [at, path] of paths.firstProfiles.entries()) if (values().length === 0) await ask(path, at > 0);
  if (values().length === 0) throw missing;
  for (let index = 2; index <= MOST_PROFILES && paths.profile(index - 1) in found; index++) {
    const path = paths.profile(index);
    if (values().some(({ preSelected }) => preSelected) || path === paths.profile(1)) break;
    // Another that cannot be had just now must not keep the radio from the one that it has.
    await ask(path, true).catch(() => {});
    // Some servers give their one profile under any name.
    if (found[path]?.value.index === found[paths.profile(1)]?.value.index) delete found[path];
  }
  return found;
}
