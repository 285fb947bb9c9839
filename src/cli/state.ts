import { randomBytes, randomUUID } from 'node:crypto';
import { mkdirSync, readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import * as v from 'valibot';
import { Countdown } from '../common/clock.ts';
import { codeOf, messageOf, UserError } from '../common/errors.ts';
import type { Log } from '../common/log.ts';
import type { Platform } from '../common/platform.ts';
import { CALL_TYPES } from '../dialect/call.ts';
import { address, answerMode, emergencyKind, volume } from '../radio/requests.ts';
import { replaceFile } from './durable.ts';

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
      request: v.object({ type: v.picklist(CALL_TYPES), targets: v.pipe(v.array(address), v.minLength(1)) }),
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
    const stored = this.#load();
    this.state = stored ?? { version: STATE_VERSION, clientId: `urn:uuid:${randomUUID()}` };
    if (!stored) this.#write();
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
      this.#log.warn({ cause: messageOf(error) }, 'The state cannot be saved. Make state_dir writable.');
    }
  }

  #load(): State | undefined {
    const path = join(this.#folder, STATE_FILE);
    try {
      return v.parse(schema, JSON.parse(readFileSync(path, 'utf8')));
    } catch (error) {
      if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR') return undefined;
      this.#log.warn(
        { path, cause: messageOf(error) },
        'The state cannot be read. It is set aside as .damaged.',
      );
      try {
        renameSync(path, `${path}.damaged`);
      } catch {
        // Saving will fail too, and say why.
      }
      return undefined;
    }
  }
}

export function storedToken(folder: string): string | undefined {
  try {
    return /^[\x21-\x7e]+$/.exec(readFileSync(join(folder, TOKEN_FILE), 'utf8').trim())?.[0];
  } catch {
    return undefined;
  }
}

/** The control token, made at the first start. */
export function keptToken(folder: string): string {
  const stored = storedToken(folder);
  if (stored) return stored;
  const token = randomBytes(24).toString('base64url');
  try {
    store(folder, TOKEN_FILE, `${token}\n`);
  } catch (error) {
    throw new UserError(
      `A control token cannot be kept in ${folder} (${codeOf(error)}).`,
      'Make state_dir writable, or set control.token.',
    );
  }
  return token;
}
