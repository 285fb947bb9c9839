import type { WebSocket } from 'ws';
import { Countdown } from '../common/clock.ts';
import type { Platform } from '../common/platform.ts';
import { tokenBucket } from '../common/token-bucket.ts';
import type { Radio } from '../radio/radio.ts';
import type { Trace } from '../trace/trace.ts';
import type { Caller } from './methods.ts';
import { answer, notification } from './rpc.ts';
import { sendTo } from './web-server.ts';

/** A program that has stopped answering must not keep the radio keyed. */
const PING_MS = 3000;
/** Nor keep one of the few connections. */
const IDLE_PING_MS = 30_000;
/** Requests past this are refused. */
const REQUESTS_A_SECOND = 200;
/** Refusing takes time too, so past this the connection is dropped. */
const MESSAGES_A_SECOND = 1000;

/** One radio's JSON-RPC connections, and the presses that they hold. */
export class ControlService {
  readonly #radio: Radio;
  readonly #trace: Trace | undefined;
  readonly #platform: Pick<Platform, 'clock' | 'log'>;
  /** Each with the timer that checks on it. */
  readonly #sockets = new Map<WebSocket, Countdown>();
  readonly #pressing = new Set<WebSocket>();
  readonly #unlisten: () => void;

  constructor(radio: Radio, platform: Pick<Platform, 'clock' | 'log'>, trace?: Trace) {
    this.#radio = radio;
    this.#trace = trace;
    this.#platform = platform;
    this.#unlisten = radio.listen((event) => {
      const text = this.#sockets.size > 0 ? notification(event) : '';
      for (const socket of this.#sockets.keys()) sendTo(socket, text);
    });
  }

  close(): void {
    this.#unlisten();
    for (const socket of this.#sockets.keys()) this.#drop(socket);
  }

  serve(socket: WebSocket): void {
    const { clock, log } = this.#platform;
    const caller: Caller = {
      radio: this.#radio,
      trace: this.#trace,
      press: () => this.#press(socket),
      // One that holds nothing is asking for silence, whichever program pressed.
      release: () => {
        for (const holder of this.#pressing.has(socket) ? [socket] : [...this.#pressing])
          this.#release(holder);
      },
    };
    const mayRequest = tokenBucket(REQUESTS_A_SECOND, clock);
    const maySend = tokenBucket(MESSAGES_A_SECOND, clock);
    const withinRate = (): boolean => {
      if (this.#sockets.has(socket) && maySend()) return true;
      this.#drop(socket);
      socket.terminate();
      return false;
    };
    this.#sockets.set(socket, new Countdown(clock));
    this.#checkLater(socket);
    socket.on('message', async (data) => {
      if (!withinRate()) return;
      const text = await answer(caller, data.toString(), log, mayRequest);
      if (text) sendTo(socket, text);
    });
    socket.on('ping', withinRate);
    socket.on('pong', () => withinRate() && this.#checkLater(socket));
    socket.on('error', () => this.#drop(socket));
    socket.on('close', () => this.#drop(socket));
  }

  #drop(socket: WebSocket): void {
    this.#sockets.get(socket)?.stop();
    this.#sockets.delete(socket);
    this.#release(socket);
  }

  #press(socket: WebSocket): void {
    this.#radio.press(socket);
    this.#pressing.add(socket);
    this.#checkLater(socket);
  }

  #checkLater(socket: WebSocket): void {
    const timer = this.#sockets.get(socket);
    const timeout = this.#pressing.has(socket) ? PING_MS : IDLE_PING_MS;
    timer?.start(timeout, () => {
      socket.ping();
      timer.start(timeout, () => socket.terminate());
    });
  }

  #release(socket: WebSocket): void {
    if (this.#pressing.delete(socket)) this.#checkLater(socket);
    this.#radio.release(socket);
  }
}
