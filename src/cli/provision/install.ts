import {
  chmodSync,
  existsSync,
  lstatSync,
  readdirSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { flush } from '../../common/atomic-file.ts';
import { makeFolderSync } from '../../common/folders.ts';
import { type Gathered, RECORDINGS } from './gather.ts';

export const IN_FORCE = 'config.toml';
const WIFI = 'wifi.conf';
const BEING_ERASED = 'talkburst.erase';

/** Writes the file under another name. The result puts it in place, which needs no more room. */
function stage(path: string, content: string | Buffer | undefined, mode: number): () => void {
  const draft = `${path}.new`;
  rmSync(draft, { recursive: true, force: true });
  if (content === undefined) return () => rmSync(path, { force: true });
  writeFileSync(draft, content, { mode, flag: 'wx' });
  chmodSync(draft, mode);
  flush(draft);
  return () => renameSync(draft, path);
}

/** The client is another user, and opens a recording itself. It may pass through the folder, but list nothing in it. */
function openToClient(into: string): void {
  makeFolderSync(join(into, RECORDINGS));
  for (const folder of [into, join(into, RECORDINGS)]) chmodSync(folder, statSync(folder).mode | 0o011);
}

function removeRecordings(into: string, unless: (name: string) => boolean): void {
  const folder = join(into, RECORDINGS);
  for (const name of existsSync(folder) ? readdirSync(folder) : [])
    if (/^[\da-f]{32}\.wav(\.new)?$/.test(name) && !unless(name)) rmSync(join(folder, name));
}

/** Nothing that is in force changes until everything new is on the disk, so a full disk leaves the old settings whole. */
export function install({ toml, wifi, recordings }: Gathered, into: string): void {
  makeFolderSync(into, 0o700);
  flush(dirname(resolve(into)));
  if (recordings.size > 0) openToClient(into);
  try {
    const sounds = [...recordings].map(([name, bytes]) => stage(join(into, RECORDINGS, name), bytes, 0o644));
    const settings = [stage(join(into, WIFI), wifi, 0o600), stage(join(into, IN_FORCE), toml, 0o600)];
    for (const putInPlace of sounds) putInPlace();
    if (recordings.size > 0) flush(join(into, RECORDINGS));
    for (const putInPlace of settings) putInPlace();
  } catch (error) {
    for (const name of [WIFI, IN_FORCE]) rmSync(join(into, `${name}.new`), { force: true });
    removeRecordings(into, (name) => !name.endsWith('.new'));
    throw error;
  }
  flush(into);
  removeRecordings(into, (name) => recordings.has(name));
}

/** Deleting a file from FAT leaves its contents for any undelete tool. */
function erase(path: string): void {
  const file = lstatSync(path);
  // What a link leads to is someone else's.
  if (file.isFile()) {
    // Keys are often read-only.
    if (!(file.mode & 0o200)) chmodSync(path, file.mode | 0o200);
    writeFileSync(path, Buffer.alloc(file.size), { flag: 'r+' });
    flush(path);
  }
  rmSync(path);
  flush(dirname(path));
}

/** Erases what `eraseSources` had set aside, also after a power cut. Returns whether there was any. */
export function finishErasing(folder: string): boolean {
  // The plain name goes last, since the image looks for that one.
  const names = (existsSync(folder) ? readdirSync(folder) : [])
    .filter((name) => /^talkburst\.erase(\.\d+)?$/.test(name))
    .sort()
    .reverse();
  for (const name of names) erase(join(folder, name));
  return names.length > 0;
}

/** Each gets another name first, so that a half-erased file is never taken for a new one. */
export function eraseSources(file: string, secrets: readonly string[]): void {
  const folder = dirname(file);
  for (const [index, path] of [file, ...secrets].entries()) {
    renameSync(path, join(folder, index === 0 ? BEING_ERASED : `${BEING_ERASED}.${index}`));
  }
  flush(folder);
  finishErasing(folder);
}
