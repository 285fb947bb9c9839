import { once } from 'node:events';
import { existsSync, mkdtempSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'smol-toml';
import { WebSocket } from 'ws';
import { encodeWav } from '../../src/device/wav.ts';
import { SAMPLE_RATE } from '../../src/media/ports.ts';
import type { RadioEvent, RadioStatus } from '../../src/radio/status.ts';
import { samplesOf } from '../support/speech.ts';
import type { Daemon, Host } from './sandbox.ts';
import { TALKBURST } from './site.ts';
import { until } from './until.ts';

const TOKEN = 'the-token-of-the-rig';
export const TONE_SECONDS = 12;
const TONE_LEVEL = 8000;

export type Tables = Record<string, unknown> & { account?: object; audio?: object; tls?: object };

export const uriOf = (name: string): string => `sip:${name}@example.org`;

export const radioToml = (name: string, group: string, { account, ...tables }: Tables): string =>
  stringify({
    channel: [{ name: group, group: uriOf(group) }],
    ...tables,
    account: { uri: uriOf(name), password: 'secret', service_uri: uriOf('ptt'), ...account },
  });

/** What every microphone says. A tone has no pauses, so the moment at which it gets through can be told. */
function toneFile({ folder }: Host): string {
  const file = join(folder, '../tone.wav');
  const sample = (_: unknown, at: number): number =>
    TONE_LEVEL * Math.sin((2 * Math.PI * 400 * at) / SAMPLE_RATE);
  if (!existsSync(file))
    writeFileSync(file, encodeWav(Int16Array.from({ length: TONE_SECONDS * SAMPLE_RATE }, sample)));
  return file;
}

/** `talkburst run` on a host, driven through its control API. */
export class Radio {
  readonly name: string;
  readonly daemon: Daemon;
  /** All but `status`. */
  readonly events: RadioEvent[] = [];
  status!: RadioStatus;
  onEvent: (event: RadioEvent) => void = () => {};
  readonly #socket: WebSocket;
  readonly #speaker: string;
  readonly #answers = new Map<number, { result?: unknown; error?: { message: string } }>();
  #lastId = 0;

  private constructor(name: string, daemon: Daemon, socket: WebSocket, folder: string) {
    this.name = name;
    this.daemon = daemon;
    this.#socket = socket;
    this.#speaker = join(folder, 'heard.wav');
    socket.on('error', () => {}); // it was killed
    socket.on('message', (data) => {
      const { id, method, params, ...answer } = JSON.parse(String(data));
      if (!method) return void this.#answers.set(id, answer);
      if (method === 'status') this.status = params;
      else this.events.push({ ...params, type: method });
      this.onEvent({ ...params, type: method });
    });
  }

  static async start(host: Host, name: string, group: string, tables: Tables): Promise<Radio> {
    const folder = mkdtempSync(join(host.folder, `${name}-`));
    const toml = radioToml(name, group, {
      state_dir: 'state',
      control: { listen: '127.0.0.1:0', token: TOKEN },
      ...tables,
      audio: { capture: `file:${toneFile(host)}`, playback: 'file:heard.wav', ...tables.audio },
    });
    writeFileSync(join(folder, 'radio.toml'), toml);
    const daemon = await host.start([...TALKBURST, 'run', '--config', 'radio.toml'], folder);
    const url = await daemon.printed(/"url":"(ws:[^"]+)"/);
    const connection = await host.connect(Number(new URL(url).port));
    const socket = new WebSocket(url, {
      headers: { Authorization: `Bearer ${TOKEN}` },
      createConnection: () => connection,
    });
    const radio = new Radio(name, daemon, socket, folder);
    await once(socket, 'open');
    const first = await radio.call<RadioStatus>('status');
    radio.status ??= first;
    return radio;
  }

  async call<T>(method: string, params?: object): Promise<T> {
    const id = ++this.#lastId;
    this.#socket.send(JSON.stringify({ jsonrpc: '2.0', id, method, params }));
    const { result, error } = await this.#until(`answer ${method}`, () => this.#answers.get(id));
    this.#answers.delete(id);
    if (error) throw new Error(`${this.name}: ${method}: ${error.message}`);
    return result as T;
  }

  told<Type extends RadioEvent['type']>(type: Type): Extract<RadioEvent, { type: Type }>[] {
    return this.events.filter((event): event is Extract<RadioEvent, { type: Type }> => event.type === type);
  }

  async reaches(state: string, holds: (status: RadioStatus) => unknown): Promise<void> {
    await this.#until(`be ${state}`, () => holds(this.status));
  }

  inService(): Promise<void> {
    return this.reaches('in service', ({ service, preEstablished }) => service === 'ready' && preEstablished);
  }

  /** Gives a test of whether its speaker has played the tone since now. */
  listen(): () => boolean {
    const from = statSync(this.#speaker).size;
    return () =>
      statSync(this.#speaker).size > from &&
      samplesOf(readFileSync(this.#speaker).subarray(from)).some((sample) => sample > TONE_LEVEL / 2);
  }

  #until<T>(what: string, condition: () => T): Promise<NonNullable<T>> {
    return until(`${this.name} to ${what}`, () => {
      if (!this.daemon.running)
        throw new Error(`${this.name} has exited:\n${this.daemon.output.slice(-2000)}`);
      if (this.#socket.readyState !== WebSocket.OPEN)
        throw new Error(
          `${this.name} has closed its control connection, as it does when a ping goes unanswered`,
        );
      return condition();
    });
  }
}
