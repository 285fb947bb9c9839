// Finds input devices by name, since their numbers follow the order of plugging.
import { readFile } from 'node:fs/promises';
import { basename } from 'node:path';
import { UserError } from '../common/errors.ts';
import { addon } from './addon.ts';
import { Hotplug, nodesIn, watchPath } from './hotplug.ts';
import type { EventDevice, InputEvent } from './native.d.ts';
import { fileProblem, isDenied, isSystemError } from './system-error.ts';

const FOLDER = '/dev/input';
const isEventNode = (name: string): boolean => /^event\d+$/.test(name);

export const inputHotplug = (): Hotplug => new Hotplug(FOLDER, isEventNode);

export interface Wanted {
  /** A name, in which `*` stands for any text. */
  readonly device: string;
  readonly type: number;
  readonly code: number;
}

export type Reader = (events: readonly InputEvent[]) => void;

interface DeviceListener {
  /** Returns the reader of this device's events. It is `late` if it was plugged in after the open. */
  added(device: EventDevice, late: boolean): Reader;
  /** One of the devices is gone, and all are closed. */
  lost(error: unknown): void;
}

export function matchesName(pattern: string, name: string): boolean {
  const literals = pattern.split('*').map((text) => text.replace(/\W/g, '\\$&'));
  return new RegExp(`^${literals.join('.*')}$`, 's').test(name);
}

/** From sysfs, which needs no permission and wakes no device. Some USB devices pad their names. */
async function present(): Promise<{ path: string; name: string }[]> {
  const named = (await nodesIn(FOLDER, isEventNode)).map((path) =>
    readFile(`/sys/class/input/${basename(path)}/device/name`, 'utf8').then(
      (name) => [{ path, name: name.trim() }],
      // Unplugged since the listing.
      () => [],
    ),
  );
  return (await Promise.all(named)).flat();
}

function explainRefusal(path: string, error: unknown): UserError {
  if (!isDenied(error))
    return new UserError(`${path} does not open (${fileProblem(error)}).`, 'Plug it in again.');
  return new UserError(
    `this user has no permission to open ${path}.`,
    'Add the user to the group that owns it (often "input"), or give it one with a udev rule.',
  );
}

async function explainAbsence(pattern: string): Promise<UserError> {
  const names = [...new Set((await present()).map(({ name }) => name))];
  if (names.some((name) => matchesName(pattern, name))) {
    return new UserError('no device of that name has it.', '"evtest" shows what a device sends.');
  }
  if (names.length === 0) {
    return new UserError(
      'this machine has no input devices.',
      'Plug it in, and check that "evdev" is loaded.',
    );
  }
  const quoted = names.map((name) => JSON.stringify(name)).join(', ');
  return new UserError('there is no such device.', `Plug it in, or use one of: ${quoted}.`);
}

/** Holds every device of the name that has the code, with those that are plugged in later. */
export class MatchingDevices {
  readonly #wanted: Wanted;
  readonly #listener: DeviceListener;
  readonly #devices = new Map<string, EventDevice>();
  #stopWatching = (): void => {};
  /** One scan follows another, so that no device is opened twice. */
  #lastScan: Promise<unknown> = Promise.resolve();
  #closed = false;

  constructor(wanted: Wanted, listener: DeviceListener) {
    this.#wanted = wanted;
    this.#listener = listener;
  }

  /** Throws a `UserError` if there is none. */
  async open(): Promise<void> {
    const scan = (late: boolean): Promise<unknown> => {
      this.#lastScan = this.#lastScan.then(() => this.#scan(late));
      return this.#lastScan;
    };
    this.#stopWatching = watchPath(FOLDER, () => void scan(true), isEventNode);
    const refusal = await scan(false);
    if (this.#devices.size > 0) return;
    this.close();
    throw refusal ?? (await explainAbsence(this.#wanted.device.trim()));
  }

  get closed(): boolean {
    return this.#closed;
  }

  close(): void {
    this.#closed = true;
    this.#stopWatching();
    for (const device of this.#devices.values()) void device.close();
  }

  /** Returns why the first match that did not open did not. */
  async #scan(late: boolean): Promise<unknown> {
    let refusal: unknown;
    for (const { path, name } of await present()) {
      if (this.#closed || this.#devices.has(path) || !matchesName(this.#wanted.device.trim(), name)) continue;
      try {
        await this.#add(path, late);
      } catch (error) {
        refusal ??= isSystemError(error) ? explainRefusal(path, error) : error;
      }
    }
    return refusal;
  }

  async #add(path: string, late: boolean): Promise<void> {
    let read: Reader;
    const device = new (addon().EventDevice)(path, (error, events = []) => {
      try {
        if (error) throw error;
        read(events);
      } catch (failure) {
        if (!isSystemError(failure)) throw failure;
        if (this.#closed) return;
        this.close();
        this.#listener.lost(failure);
      }
    });
    try {
      await device.open();
      if (this.#closed || !device.has(this.#wanted.type, this.#wanted.code)) return;
      read = this.#listener.added(device, late);
      this.#devices.set(path, device);
    } finally {
      if (!this.#devices.has(path)) void device.close();
    }
  }
}
