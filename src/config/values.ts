import { existsSync } from 'node:fs';
import { isIP } from 'node:net';
import { homedir } from 'node:os';
import { resolve } from 'node:path';
import * as v from 'valibot';
import type { Endpoint } from '../common/network.ts';
import { choice, parsed, text } from '../common/schema.ts';

/** Values that the radio's and the lab's files share. */

const FORMAT_VERSION = 1;

export const version = v.optional(
  v.literal(
    FORMAT_VERSION,
    `names a format that this release does not know. It reads version ${FORMAT_VERSION}.`,
  ),
  FORMAT_VERSION,
);

export function readEndpoint(typed: string): Endpoint | undefined {
  const [, bracketed, bare, port] = /^(?:\[(.+)\]|([^:]+)):(\d{1,5})$/.exec(typed) ?? [];
  const address = bare?.toLowerCase() === 'localhost' ? '127.0.0.1' : (bracketed ?? bare ?? '');
  return isIP(address) && Number(port) <= 65_535 ? { address, port: Number(port) } : undefined;
}

export const ENDPOINT_ADVICE = 'is not an IP address and port. Write it as "127.0.0.1:8700".';

export const isLoopback = (host: string): boolean => /^(127(\.\d+){3}|::1|localhost)$/i.test(host);

/** What to say of each of these keys, which other programs have and this one has not. */
export const hintsFor = (keys: string, advice: string): [string, string][] =>
  keys.split(' ').map((key) => [key, `is not a setting. ${advice}`]);

export const resourcePriority = parsed(
  (typed) => (/^[\w-]+\.[\w-]+$/.test(typed) ? typed.toLowerCase() : undefined),
  'is not a namespace and a level. Write it as "ets.2".',
);

export const path = v.pipe(text(4096), v.excludes('\0', 'is not a path.'));

/** Where a path in a file leads. One that was written on Windows may have backslashes. */
export function pathFrom(folder: string, written: string): string {
  const named = resolve(folder, written.replace(/^~(?=\/)/, homedir()));
  return written.includes('\\') && !existsSync(named)
    ? resolve(folder, written.replaceAll('\\', '/'))
    : named;
}

export const logLevel = choice(['debug', 'info', 'warn', 'error']);

/** For each entry whose `name` repeats an earlier one's. */
export const repeats = (names: readonly string[]): number[] =>
  names.flatMap((name, index) => (names.indexOf(name) < index ? [index] : []));
