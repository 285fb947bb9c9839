import type { Contact } from '../../radio/names.ts';
import type { Recording } from '../../radio/replay.ts';
import type { RadioEvent, RadioStatus } from '../../radio/status.ts';
import type { CallFlowStep } from '../call-flow.ts';
import { ReconnectingSocket } from './socket.ts';

export type Call = NonNullable<RadioStatus['call']>;
export type Status = RadioStatus;
export type StateValue = string | null | { readonly [region: string]: StateValue };

export interface Statistics {
  readonly dropped: Readonly<Record<string, number>>;
  readonly speech: {
    readonly packetsSent: number;
    readonly packetsReceived: number;
    readonly packetsLost: number;
    readonly jitterMs: number;
    readonly roundTripMs?: number;
    readonly remoteLossFraction?: number;
  } | null;
}

/** The methods whose results the panel reads. */
interface Results {
  status: RadioStatus;
  statistics: Statistics;
  machines: Record<'service' | 'session' | 'press' | 'emergency', StateValue> & {
    calls: Record<'call' | 'floor', StateValue>[];
  };
  'call.members': { members: NonNullable<Call['members']> };
  'contact.list': { contacts: Contact[] };
  'operator.login': { user: string };
  'operator.begin': { url: string };
  'operator.finish': { user: string };
  'operator.logout': unknown;
  'replay.list': { bursts: Recording[] };
  'trace.list': { packets: CallFlowStep[] };
  'trace.read': { text: string };
  'trace.pcap': { type: string; base64: string };
}

interface Incoming {
  id?: number;
  method?: string;
  params?: object;
  result?: unknown;
  error?: { message: string };
}

/** What the panel's parts follow: the radio's notifications, and news of the page's own. */
export type PanelEvent =
  | RadioEvent
  | ({ type: 'statistics' } & Statistics)
  | { type: 'disconnected' }
  | { type: 'refused'; message: string };

const POLL_MS = 1000;
const MOST_UNANSWERED_POLLS = 4;
const AWAY: Incoming = { error: { message: 'The radio does not answer.' } };

/** A radio, through its control API. */
export class Remote {
  /** Undefined while there is no connection. */
  status: Status | undefined;
  readonly #line: ReconnectingSocket;
  readonly #listeners: ((event: PanelEvent) => void)[] = [];
  readonly #awaited = new Map<number, (message: Incoming) => void>();
  #lastId = 0;
  #unanswered = 0;

  constructor(path: string, token: string) {
    this.#line = new ReconnectingSocket(path, token, {
      opened: () => this.#request('status', {}, ({ result }) => result && this.#notified('status', result)),
      message: (data) => this.#receive(JSON.parse(String(data))),
      lost: () => this.#lost(),
    });
    setInterval(() => this.#poll(), POLL_MS);
  }

  listen(listener: (event: PanelEvent) => void): void {
    this.#listeners.push(listener);
  }

  /** Called with each new status, and with none when the connection is lost. */
  follow(show: (status: Status | undefined) => void): void {
    this.listen(({ type }) => (type === 'status' || type === 'disconnected') && show(this.status));
    show(this.status);
  }

  /** Rejects with the radio's own sentence. */
  ask<Method extends keyof Results>(method: Method, params: object = {}): Promise<Results[Method]> {
    return new Promise((resolve, reject) =>
      this.#request(method, params, ({ result, error }) =>
        error ? reject(new Error(error.message)) : resolve(result as Results[Method]),
      ),
    );
  }

  /** For what the user asks of the radio. A refusal is shown on its screen. */
  tell(method: string, params: object = {}): void {
    this.#request(method, params, ({ error }) => error && this.showError(error));
  }

  showError({ message }: { message: string }): void {
    this.#emit({ type: 'refused', message });
  }

  #request(method: string, params: object, answered: (message: Incoming) => void): void {
    if (!this.#line.open) {
      answered(AWAY);
      return;
    }
    this.#awaited.set(++this.#lastId, answered);
    this.#line.send(JSON.stringify({ jsonrpc: '2.0', id: this.#lastId, method, params }));
  }

  #receive(message: Incoming): void {
    const { id = 0, method, params } = message;
    this.#unanswered = 0;
    if (method) this.#notified(method, params);
    else this.#awaited.get(id)?.(message);
    this.#awaited.delete(id);
  }

  #notified(type: string, params: unknown): void {
    const event = Object.assign({}, params, { type }) as PanelEvent;
    if (event.type === 'status') this.status = event;
    this.#emit(event);
  }

  /** Also finds a link that has died without a word. */
  #poll(): void {
    if (!this.#line.open) return;
    if (++this.#unanswered > MOST_UNANSWERED_POLLS) this.#line.drop();
    else this.#request('statistics', {}, ({ result }) => result && this.#notified('statistics', result));
  }

  #lost(): void {
    this.status = undefined;
    this.#unanswered = 0;
    for (const answered of this.#awaited.values()) answered(AWAY);
    this.#awaited.clear();
    this.#emit({ type: 'disconnected' });
  }

  #emit(event: PanelEvent): void {
    for (const listener of this.#listeners) listener(event);
  }
}
