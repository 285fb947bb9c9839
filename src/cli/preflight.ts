import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { accessSync, constants, existsSync, statSync } from 'node:fs';
import { createServer } from 'node:net';
import { dirname } from 'node:path';
import { createSecureContext } from 'node:tls';
import { codeOf, messageOf, UserError } from '../common/errors.ts';
import { announcementKey, checkAnnouncement } from '../config/announcements.ts';
import { type RadioConfig, soundFileOf } from '../config/radio-config.ts';
import { readSecret } from '../config/secrets.ts';
import type { Warn } from '../config/text-file.ts';
import { readPems } from '../config/tls.ts';
import { readEndpoint } from '../config/values.ts';
import { checkWav } from '../device/wav.ts';
import { readOperatorInputs } from '../station/operator/files.ts';

/** What a valid configuration can still name that would keep `run` from starting. Nothing here changes a file. */

function namingKey(key: string, check: () => void): void {
  try {
    check();
  } catch (error) {
    throw error instanceof UserError ? new UserError(`${key}: ${error.message}`) : error;
  }
}

export function checkCredentials({ account, operator, tls }: RadioConfig, warn: Warn): void {
  if (operator) readOperatorInputs(operator);
  for (const key of ['password_file', 'access_token_file'] as const) {
    const path = account[key];
    if (path) readSecret(path, `account.${key}`, warn);
  }
  const { ca, certificate, key } = readPems(tls);
  if (certificate === undefined) return;
  try {
    createSecureContext({ ca, cert: certificate, key });
  } catch (error) {
    throw new UserError(
      `TLS cannot use tls.certificate (${codeOf(error) ?? messageOf(error)}).`,
      'Have one made with an EC key, or an RSA key of at least 2048 bits.',
    );
  }
  const { validTo } = new X509Certificate(certificate);
  if (Date.parse(validTo) < Date.now())
    warn(`tls.certificate expired on ${validTo}. Renew it, or check the clock.`);
}

export function checkRecording({ audio }: RadioConfig): void {
  const path = soundFileOf(audio.capture);
  if (path) namingKey('audio.capture', () => checkWav(path));
}

export function checkAnnouncements({ channel }: RadioConfig): void {
  for (const [at, { announcement }] of channel.entries())
    if (announcement) namingKey(announcementKey(at), () => checkAnnouncement(announcement));
}

function canWrite(path: string): boolean {
  try {
    accessSync(path, constants.W_OK);
    return true;
  } catch {
    return false;
  }
}

/** Whether the folder can be written to, once it has been made. */
export function canMakeFolder(path: string): boolean {
  let nearest = path;
  while (!existsSync(nearest)) nearest = dirname(nearest);
  return canWrite(`${nearest}/.`);
}

export function checkPlayback({ audio, state_dir }: RadioConfig): void {
  const path = soundFileOf(audio.playback);
  if (!path) return;
  const folder = dirname(path);
  const there = existsSync(path) ? statSync(path) : undefined;
  const writable = there
    ? (there.isFile() || there.isCharacterDevice()) && canWrite(path)
    : canWrite(`${folder}/.`) || (folder === state_dir && canMakeFolder(folder));
  if (!writable)
    throw new UserError(
      `audio.playback: ${path} cannot be written.`,
      'Name a file in a folder that exists and is writable.',
    );
}

/** A port that is in use passes, since this very radio may be running. */
export async function checkListening(listen: string, key = 'control.listen'): Promise<void> {
  const endpoint = readEndpoint(listen);
  if (!endpoint) return;
  // Any port shows whether the address is this machine's, and keeps the real one free for a radio that is starting.
  const server = createServer().listen(endpoint.port < 1024 ? endpoint.port : 0, endpoint.address);
  try {
    await once(server, 'listening');
  } catch (error) {
    if (codeOf(error) === 'EADDRINUSE') return;
    throw codeOf(error) === 'EACCES'
      ? new UserError(`${key} has a port that this user may not open.`, 'Choose one from 1024 up.')
      : new UserError(
          `${key} has an address that this machine does not have.`,
          'Write it as "127.0.0.1:8700".',
        );
  } finally {
    server.close();
  }
}

export async function preflight(config: RadioConfig, warn: Warn): Promise<void> {
  checkCredentials(config, warn);
  checkRecording(config);
  checkAnnouncements(config);
  checkPlayback(config);
  await checkListening(config.control.listen);
  if (!canMakeFolder(config.state_dir))
    warn(
      `This user cannot write to ${config.state_dir}, so the radio would remember nothing. Change state_dir.`,
    );
}
