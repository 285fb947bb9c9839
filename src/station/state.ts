import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import * as v from 'valibot';
import type { Platform } from '../common/platform.ts';
import { CALL_TYPES } from '../dialect/call.ts';
import { address, answerMode, emergencyKind, volume } from '../radio/requests.ts';
import { FileSaver, readOrSetAside } from './file-saver.ts';
import { DiskFile, type StoredFile } from './stored-file.ts';

const STATE_VERSION = 1;

const settings = v.object({ answerMode, volume, scan: v.boolean() });

export type KeptSettings = v.InferOutput<typeof settings>;

/** Keys of a later release are kept, so going back a release loses nothing. */
const schema = v.looseObject({
  version: v.pipe(v.number(), v.minValue(1)),
  clientId: v.pipe(v.string(), v.regex(/^urn:uuid:[\da-f-]{36}$/)),
  channel: v.optional(v.string()),
  /** What the user has changed on the radio, and what the configuration said at the time. */
  settings: v.optional(v.object({ chosen: settings, configured: settings })),
  distress: v.optional(
    v.object({
      kind: emergencyKind,
      // An emergency calls one group or one user. A dialect might refuse anything else, at every start.
      request: v.object({
        type: v.pipe(v.picklist(CALL_TYPES), v.notValue('adhoc')),
        targets: v.pipe(v.array(address), v.length(1)),
      }),
      alerts: v.optional(address),
      cancelling: v.boolean(),
    }),
  ),
});

export type State = v.InferOutput<typeof schema>;

function isWhole(text: string): boolean {
  try {
    return v.is(schema, JSON.parse(text));
  } catch {
    return false;
  }
}

export const stateFile = (folder: string): StoredFile => new DiskFile(join(folder, 'state.json'), isWhole);

/** What is valid in a damaged file is kept: a bad volume must not end an emergency. */
function validPartsOf(stored: unknown): Partial<State> {
  const entries = typeof stored === 'object' && !Array.isArray(stored) ? Object.entries(stored ?? {}) : [];
  return Object.fromEntries(entries.filter(([key, value]) => v.is(v.partial(schema), { [key]: value })));
}

/** What a radio remembers across restarts. Trouble with it is logged, and never stops or delays the radio. */
export class StateStore {
  state: State;
  readonly #saver: FileSaver;

  constructor(file: StoredFile, platform: Pick<Platform, 'log' | 'clock'>) {
    this.#saver = new FileSaver(
      file,
      platform,
      'The state cannot be saved, and the radio keeps trying. Make room in state_dir, or make it writable.',
    );
    let stored: unknown;
    const parse = (text: string): State => {
      stored = JSON.parse(text);
      return v.parse(schema, stored);
    };
    const whole = readOrSetAside(file, parse, platform.log);
    this.state = whole ?? {
      version: STATE_VERSION,
      clientId: `urn:uuid:${randomUUID()}`,
      ...validPartsOf(stored),
    };
    if (!whole) this.#save('now');
  }

  onFailure(listener: (message: string) => void): void {
    this.#saver.onFailure = listener;
  }

  /** A change to the emergency is written at once, and any other shortly. */
  update(change: Partial<State>): void {
    const before = this.state;
    this.state = { ...before, ...change };
    this.#save(isDeepStrictEqual(this.state.distress, before.distress) ? 'soon' : 'now');
  }

  /** Settles when the state is saved, or that has failed or taken too long. */
  flush(): Promise<void> {
    return this.#saver.flush();
  }

  close(): Promise<void> {
    return this.#saver.close();
  }

  #save(when: 'now' | 'soon'): void {
    this.#saver.save(`${JSON.stringify(this.state, null, 2)}\n`, when);
  }
}
