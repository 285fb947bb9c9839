// Learns from inotify that device nodes have come, gone or been given new permissions.
import { watch } from 'node:fs';
import { readdir, stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { codeOf } from '../common/errors.ts';

/** Only for a system that has run out of inotify watches. */
const FALLBACK_POLL_MS = 3000;

/** The paths of a folder's matching entries, in numerical order. A missing folder has none. */
export async function nodesIn(folder: string, isNode: (name: string) => boolean): Promise<string[]> {
  try {
    return (await readdir(folder))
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

/** As `watchPath`, for a folder that may itself come and go, as /dev/input does with its first and last node. */
export function watchFolder(
  folder: string,
  changed: () => void,
  isNode: (name: string) => boolean,
): () => void {
  const rewatch = (): void => {
    stopFolder();
    stopFolder = watchPath(folder, changed, isNode);
    changed();
  };
  const stopParent = watchPath(dirname(folder), rewatch, (name) => name === basename(folder));
  let stopFolder = watchPath(folder, changed, isNode);
  return () => {
    stopParent();
    stopFolder();
  };
}

async function describeNode(path: string): Promise<string> {
  try {
    const { ino, ctimeMs, mode, uid, gid } = await stat(path);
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

  /** Await before each attempt to open, so that a change between it and the wait is not missed. */
  async attempting(): Promise<void> {
    this.#atLastAttempt = await this.#describe();
  }

  whenAvailable(retry: () => void): () => void {
    let pending: NodeJS.Immediate | undefined;
    let stopped = false;
    const changed = (): void => {
      pending ??= setImmediate(() => {
        pending = undefined;
        retry();
      });
    };
    const stopWatching = watchFolder(this.#folder, changed, this.#isNode);
    void this.#describe().then((now) => {
      if (!stopped && now !== this.#atLastAttempt) changed();
    });

    return () => {
      stopped = true;
      stopWatching();
      clearImmediate(pending);
    };
  }

  async #describe(): Promise<string> {
    const nodes = await nodesIn(this.#folder, this.#isNode);
    return (await Promise.all(nodes.map(describeNode))).join('\n');
  }
}
