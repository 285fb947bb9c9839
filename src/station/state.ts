import { randomBytes, randomUUID } from 'node:crypto';
import { mkdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import * as v from 'valibot';
import { replaceFile, setAside } from '../common/atomic-file.ts';
import { Countdown } from '../common/clock.ts';
import { codeOf, messageOf } from '../common/errors.ts';
import type { Log } from '../common/log.ts';
import type { Platform } from '../common/platform.ts';
import { readText } from '../config/text-file.ts';
import { CALL_TYPES } from '../dialect/call.ts';
import { address, answerMode, emergencyKind, volume } from '../radio/requests.ts';

const STATE_VERSION = 1;
const STATE_FILE = 'state.json';
const SAVE_DELAY_MS = 300;
const TOKEN_FILE = 'control-token';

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

function store(folder: string, name: string, text: string): void {
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  replaceFile(join(folder, name), text);
}

function readStored(path: string): string {
  // Reading a named pipe would wait for ever.
  if (!statSync(path).isFile()) throw new Error('it is not a file');
  return readText(path);
}

function reportDamage(path: string, error: unknown, log: Log): void {
  if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR') return;
  log.warn(
    { path, cause: messageOf(error).slice(0, 200) },
    setAside(path)
      ? 'A stored file is damaged. It is set aside as .damaged, and made anew.'
      : 'A stored file cannot be read or set aside. Give state_dir to this user.',
  );
}

/** What a radio remembers across restarts. Trouble with it is logged, and never stops the radio. */
export class StateStore {
  state: State;
  readonly #folder: string;
  readonly #log: Log;
  readonly #delay: Countdown;

  constructor(folder: string, { log, clock }: Pick<Platform, 'log' | 'clock'>) {
    this.#delay = new Countdown(clock);
    this.#folder = folder;
    this.#log = log;
    const { state, whole } = this.#load();
    this.state = { version: STATE_VERSION, clientId: `urn:uuid:${randomUUID()}`, ...state };
    if (!whole) this.#write();
  }

  save(change: Partial<State>, when: 'now' | 'soon'): void {
    this.state = { ...this.state, ...change };
    this.#delay.start(SAVE_DELAY_MS, () => this.#write());
    if (when === 'now') this.flush();
  }

  flush(): void {
    if (this.#delay.running) this.#write();
  }

  #write(): void {
    this.#delay.stop();
    try {
      store(this.#folder, STATE_FILE, `${JSON.stringify(this.state, null, 2)}\n`);
    } catch (error) {
      this.#log.warn(
        { cause: messageOf(error) },
        'The state cannot be saved. Make room in state_dir, or make it writable.',
      );
    }
  }

  /** What is sound in a damaged file is kept: a bad volume must not end an emergency. */
  #load(): { state: Partial<State>; whole: boolean } {
    const path = join(this.#folder, STATE_FILE);
    let stored: unknown;
    try {
      stored = JSON.parse(readStored(path));
      return { state: v.parse(schema, stored), whole: true };
    } catch (error) {
      reportDamage(path, error, this.#log);
      const entries =
        typeof stored === 'object' && !Array.isArray(stored) ? Object.entries(stored ?? {}) : [];
      const sound = entries.filter(([key, value]) => v.is(v.partial(schema), { [key]: value }));
      return { state: Object.fromEntries(sound), whole: false };
    }
  }
}

function readToken(folder: string): string {
  const token = readStored(join(folder, TOKEN_FILE)).trim();
  if (/^[\x21-\x7e]{16,255}$/.test(token)) return token;
  // What is left of a truncated one could be guessed.
  throw new Error('it is not 16 to 255 ASCII letters, digits and signs');
}

export function storedToken(folder: string): string | undefined {
  try {
    return readToken(folder);
  } catch {
    return undefined;
  }
}

/** The control token, made at the first start. One that cannot be kept is known to nobody, which locks the API. */
export function keptToken(folder: string, log: Log): string {
  try {
    return readToken(folder);
  } catch (error) {
    reportDamage(join(folder, TOKEN_FILE), error, log);
  }
  const token = randomBytes(24).toString('base64url');
  try {
    store(folder, TOKEN_FILE, `${token}\n`);
  } catch (error) {
    log.warn(
      { folder, cause: messageOf(error) },
      'A control token cannot be kept, so the control API lets nobody in. Make state_dir writable, or set control.token.',
    );
  }
  return token;
}
