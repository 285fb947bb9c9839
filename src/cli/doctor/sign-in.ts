import { existsSync, readFileSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import * as v from 'valibot';
import { replaceFile } from '../../common/atomic-file.ts';
import { codeOf, UserError } from '../../common/errors.ts';
import { makeFolderSync } from '../../common/folders.ts';
import type { IdentityServer } from '../../operator/identity/identity-server.ts';
import { Password } from '../../operator/identity/password.ts';
import {
  type Attempts,
  SIGN_IN_VERSION,
  type StoredSignIn,
  storedSignIn,
} from '../../operator/identity/stored-sign-in.ts';
import type { Login } from '../../operator/settings.ts';

/** Only reads: the radio may be writing the file, and its refresh token is good for one use. */
export function readSignIn(path: string): (StoredSignIn & { readonly savedAt: number }) | undefined {
  try {
    const stats = statSync(path);
    if (!stats.isFile()) return undefined;
    return { ...v.parse(storedSignIn, JSON.parse(readFileSync(path, 'utf8'))), savedAt: stats.mtimeMs };
  } catch (error) {
    if (codeOf(error) !== 'EACCES') return undefined;
    throw new UserError(`This user may not read ${path}.`, "Run the doctor as the radio's user.");
  }
}

function isOurs(path: string): boolean {
  return existsSync(path) ? statSync(path).uid === process.getuid?.() : isOurs(dirname(path));
}

function keep(path: string, attempts: Attempts | undefined): void {
  const folder = dirname(path);
  try {
    // A folder that root makes in a user's home is one that the radio cannot write to.
    if (process.getuid?.() !== 0 || isOurs(folder)) makeFolderSync(folder, 0o700);
    replaceFile(path, JSON.stringify({ version: SIGN_IN_VERSION, setup: '', attempts }));
  } catch (error) {
    throw new UserError(
      `The doctor sends a password only if it can note the outcome in ${folder}, which it cannot (${codeOf(error)}).`,
      "Run it as the radio's user.",
    );
  }
}

/**
 * Sends the password once, unless the radio or an earlier run has had it refused. The doctor notes its tries in a
 * file of its own, so that no number of runs locks the account.
 */
export async function signInOnce(
  server: IdentityServer,
  login: Login,
  folder: string,
  radios: ReturnType<typeof readSignIn>,
) {
  const path = join(folder, 'doctor-sign-in.json');
  const noted = readSignIn(path);
  // The radio has signed in with the password since, so what was wrong has been put right at the server.
  const outdated = radios?.session?.configured && !radios.attempts && radios.savedAt > (noted?.savedAt ?? 0);
  const own = outdated ? undefined : noted;
  for (const record of [radios, own]) {
    const { refusal, pauseMs } = new Password(login, record?.attempts);
    const again =
      record === own ? `To have it tried again, delete ${path}.` : '"talkburst login" tries it again.';
    if (refusal)
      throw new UserError(
        `${refusal.message} This was found earlier, and the doctor has not sent the password now.`,
        again,
      );
    if (record && pauseMs > 0 && Date.now() - record.savedAt < pauseMs)
      throw new UserError(
        'The password has been sent twice with no answer.',
        'So as not to lock the account, wait 15 minutes.',
      );
  }
  keep(path, own?.attempts);
  return new Password(login, own?.attempts, async (attempts) => keep(path, attempts)).signIn(server);
}
