// The built command, driven as a user would drive it.
import { EventEmitter, once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'smol-toml';
import { WebSocket } from 'ws';
import type { RadioStatus } from '../../src/radio/status.ts';
import { inTime, now, type Priority, Program, root, scratch } from './processes.ts';

const BUNDLE = join(root, 'dist/talkburst.cjs');
const TOKEN = 'the-token-of-the-bench';

export const LAB_TOML = 'any_user.password = "secret"';
export const IN_SERVICE = /"service":"ready","preEstablished":true/;
export const QUIET = { capture: 'rig_quiet', playback: 'rig_quiet' };

type Tables = Record<string, unknown> & { account?: object };

/** What a radio must be told. All else is left at its default. */
export const radioToml = (name: string, proxy: string, { account, ...tables }: Tables): string =>
  stringify({
    state_dir: 'state',
    channel: [{ name: 'Fire 1', group: 'sip:fire1@example.org' }],
    control: { listen: '127.0.0.1:0', token: TOKEN },
    ...tables,
    account: {
      uri: `sip:${name}@example.org`,
      password: 'secret',
      proxy,
      service_uri: 'sip:ptt@example.org',
      ...account,
    },
  });

export async function startLab(
  priority?: Priority,
  toml = LAB_TOML,
): Promise<{ lab: Program; proxy: string }> {
  const folder = scratch();
  const file = join(folder, 'lab.toml');
  writeFileSync(file, toml);
  const lab = new Program(
    [
      'env',
      `XDG_STATE_HOME=${folder}`,
      process.execPath,
      BUNDLE,
      'lab',
      '--config',
      file,
      '--listen',
      '127.0.0.1:0',
    ],
    priority,
  );
  return { lab, proxy: await lab.printed(/listening on (sip:\S+)/) };
}

/** From its launch until it prints `ready`. It is then stopped. */
export async function timeToService(program: Program, ready = IN_SERVICE): Promise<number> {
  await program.printed(ready);
  const ms = now() - program.startedAt;
  await program.stop();
  return ms;
}

export interface Launch {
  readonly priority?: Priority;
  readonly nodeOptions?: readonly string[];
  /** A program that runs it. */
  readonly under?: readonly string[];
  /** One that a radio has run in before holds its state. */
  readonly folder?: string;
}

/** `talkburst run`, and a connection to its control API. Its notifications come as `events`. */
export class RadioProgram extends Program {
  readonly events = new EventEmitter();
  #socket: WebSocket | undefined;
  #status: RadioStatus | undefined;
  #lastId = 0;

  constructor(toml: string, { priority, nodeOptions = [], under = [], folder = scratch() }: Launch = {}) {
    const file = join(folder, 'radio.toml');
    writeFileSync(file, toml);
    super([...under, process.execPath, ...nodeOptions, BUNDLE, 'run', '--config', file], priority);
  }

  /** Once it is in service. */
  async connect(): Promise<this> {
    const url = await this.printed(/"url":"(ws:[^"]+)"/);
    await this.printed(IN_SERVICE);
    this.#socket = new WebSocket(url, { headers: { Authorization: `Bearer ${TOKEN}` } });
    this.#socket.on('message', (data) => {
      const message = JSON.parse(String(data));
      if (message.method === 'status') this.#status = message.params;
      this.events.emit(message.method ?? `answer ${message.id}`, message.params ?? message);
    });
    await once(this.#socket, 'open');
    this.#status = await this.call<RadioStatus>('status');
    return this;
  }

  async next<T>(event: string): Promise<T> {
    return (await inTime(once(this.events, event), () => event))[0];
  }

  async call<T>(method: string, params?: object): Promise<T> {
    const id = ++this.#lastId;
    this.#socket?.send(JSON.stringify({ jsonrpc: '2.0', id, method, params }));
    const { result, error } = await this.next<{ result: T; error?: { message: string } }>(`answer ${id}`);
    if (error) throw new Error(`${method}: ${error.message}`);
    return result;
  }

  async reaches(holds: (status: RadioStatus) => boolean): Promise<void> {
    while (!this.#status || !holds(this.#status)) await this.next('status');
  }

  async press(): Promise<void> {
    await this.call('ptt.press');
    await this.reaches(({ floor }) => floor === 'talking');
  }

  async release(): Promise<void> {
    await this.call('ptt.release');
    await this.reaches(({ floor }) => floor === 'idle');
  }

  async leave(): Promise<void> {
    await this.call('call.leave');
    await this.reaches(({ call }) => call === null);
  }
}

/** A lab, a radio whose microphone is the rig's mouth, and one whose speaker is its ear. */
export async function startOnRig(launch: Launch = {}) {
  const { lab, proxy } = await startLab();
  const start = (name: string, audio: object) =>
    new RadioProgram(radioToml(name, proxy, { audio: { ...QUIET, ...audio } }), launch).connect();
  const talker = await start('alice', { capture: 'rig_mic' });
  const listener = await start('bob', { playback: 'rig_spk' });
  return { lab, talker, listener };
}
