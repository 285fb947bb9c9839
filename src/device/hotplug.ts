// Learns from inotify that device nodes have come, gone or been given new permissions.
import { readdirSync, statSync, watch } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { codeOf } from '../common/errors.ts';

/** Only for a system that has run out of inotify watches. */
const FALLBACK_POLL_MS = 3000;

/** The paths of a folder's matching entries, in numerical order. A missing folder has none. */
export function nodesIn(folder: string, isNode: (name: string) => boolean): string[] {
  try {
    return readdirSync(folder)
      .filter(isNode)
      .sort((a, b) => a.length - b.length || (a < b ? -1 : 1))
      .map((name) => join(folder, name));
  } catch {
    return [];
  }
}

/** Calls `changed` when a file or a folder's matching entry changes, and returns how to stop. */
export function watchPath(path: string, changed: () => void, isNode = (_name: string) => true): () => void {
  try {
    const watcher = watch(path, (_, name) => (name === null || isNode(name)) && changed());
    watcher.on('error', changed);
    return () => watcher.close();
  } catch (error) {
    // What is missing cannot change, and its coming is its folder's news.
    if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR') return () => {};
    const timer = setInterval(changed, FALLBACK_POLL_MS);
    return () => clearInterval(timer);
  }
}

function describeNode(path: string): string {
  try {
    const { ino, ctimeMs, mode, uid, gid } = statSync(path);
    return [path, ino, ctimeMs, mode, uid, gid].join();
  } catch {
    return path;
  }
}

/** The nodes among which one device may appear. */
export class Hotplug {
  readonly #folder: string;
  readonly #isNode: (name: string) => boolean;
  #atLastAttempt: string | undefined;

  constructor(folder: string, isNode: (name: string) => boolean) {
    this.#folder = folder;
    this.#isNode = isNode;
  }

  /** Call before each attempt to open, so that a change between it and the wait is not missed. */
  attempting(): void {
    this.#atLastAttempt = this.#describe();
  }

  whenAvailable(retry: () => void): () => void {
    const folder = this.#folder;
    let pending: NodeJS.Immediate | undefined;
    const changed = (): void => {
      pending ??= setImmediate(() => {
        pending = undefined;
        retry();
      });
    };
    // The kernel makes /dev/input with its first node, and removes it with its last.
    const rewatch = (): void => {
      stopFolder();
      stopFolder = watchPath(folder, changed, this.#isNode);
      changed();
    };
    const stopParent = watchPath(dirname(folder), rewatch, (name) => name === basename(folder));
    let stopFolder = watchPath(folder, changed, this.#isNode);
    if (this.#describe() !== this.#atLastAttempt) changed();

    return () => {
      stopParent();
      stopFolder();
      clearImmediate(pending);
    };
  }

  #describe(): string {
    return nodesIn(this.#folder, this.#isNode).map(describeNode).join('\n');
  }
}
