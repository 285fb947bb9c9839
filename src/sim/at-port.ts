import type { Clock } from '../common/clock.ts';
import { type AtResponse, readResponse } from './at-responses.ts';
import type { SerialLine } from './ports.ts';
import { SimError } from './sim.ts';

const ANSWER_MS = 5000;
const LONGEST_RESPONSE = 16_384;
const MOST_STALE_READS = 16;

/** Sends AT commands, one at a time. The port is opened at the first, and again after any fault. */
export class AtPort {
  readonly #name: string;
  readonly #open: () => Promise<SerialLine>;
  readonly #clock: Clock;
  #line: SerialLine | undefined;

  constructor(name: string, open: () => Promise<SerialLine>, clock: Clock) {
    this.#name = name;
    this.#open = open;
    this.#clock = clock;
  }

  /** Neither the command nor its response is ever logged: they carry keys and the PIN. */
  async ask(command: string): Promise<AtResponse> {
    try {
      if (!this.#line) {
        this.#line = await this.#open();
        // Errors by number.
        await this.#exchange(this.#line, 'AT+CMEE=1');
      }
      return await this.#exchange(this.#line, command);
    } catch (error) {
      await this.close();
      throw error;
    }
  }

  async close(): Promise<void> {
    const line = this.#line;
    this.#line = undefined;
    await line?.close();
  }

  async #exchange(line: SerialLine, command: string): Promise<AtResponse> {
    // A late answer to an earlier command must not pass for this one's.
    for (let reads = 0; reads < MOST_STALE_READS && (await line.transfer('', 0)) !== ''; ) reads++;
    const deadline = this.#clock.now() + ANSWER_MS;
    let text = '';
    for (let out = `${command}\r`; text.length < LONGEST_RESPONSE; out = '') {
      const left = Math.ceil(deadline - this.#clock.now());
      const more = left > 0 ? await line.transfer(out, left) : '';
      if (more === '') break;
      text += more;
      const response = readResponse(text);
      if (response) return response;
    }
    throw new SimError(
      `No modem answers AT commands at ${this.#name}.`,
      'Set sim.device to an AT port of the modem that no other program uses.',
    );
  }
}
