import type { Socket } from 'node:net';
import { MalformedError, messageOf, UserError } from '../common/errors.ts';
import type { Log } from '../common/log.ts';
import { type Associations, type Request, readRequest } from './associations.ts';
import type { Kernel } from './kernel.ts';
import { readLines } from './lines.ts';
import { adding, CLEARING, collide, removing, TRYING } from './xfrm.ts';

/** A radio has one, and another for each server that it tries on the side. */
const MOST_CONNECTIONS = 16;
/** A radio has at most an old, a current and a temporary one. */
const MOST_SETS = 4;
const MOST_WAITING = 8;

/**
 * The one part of a radio that has CAP_NET_ADMIN. All that it will do is protect pairs of ports that one user
 * has open, for as long as that user's connection lasts.
 */
export class Helper {
  readonly #kernel: Kernel;
  readonly #user: number;
  readonly #log: Log;
  readonly #held = new Map<Socket, Set<Associations>>();
  #queue: Promise<void>;

  constructor(kernel: Kernel, user: number, log: Log) {
    this.#kernel = kernel;
    this.#user = user;
    this.#log = log;
    // A fault here shows again at the first request.
    this.#queue = kernel.run(CLEARING).catch(() => {});
  }

  serve(socket: Socket): void {
    socket.on('error', () => {});
    if (this.#held.size >= MOST_CONNECTIONS) return void socket.destroy();
    const held = new Set<Associations>();
    let waiting = 0;
    this.#held.set(socket, held);
    readLines(socket, (line) => {
      if (++waiting > MOST_WAITING || socket.writableNeedDrain) return void socket.destroy();
      this.#inTurn(async () => {
        if (!socket.destroyed) socket.write(`${await this.#answer(line, held)}\n`);
        waiting--;
      });
    });
    socket.on('close', () => this.#release(socket));
  }

  /** Hangs up first, so that a radio stops sending before its associations go. */
  async close(): Promise<void> {
    for (const socket of this.#held.keys()) this.#release(socket.destroy());
    await this.#queue;
  }

  #inTurn(work: () => Promise<void>): void {
    this.#queue = this.#queue
      .then(work)
      .catch((error) => this.#log.error({ fault: messageOf(error) }, 'failed'));
  }

  #release(socket: Socket): void {
    this.#inTurn(async () => {
      const held = this.#held.get(socket) ?? new Set();
      this.#held.delete(socket);
      for (const associations of held) await this.#remove(associations, held);
    });
  }

  async #answer(line: string, held: Set<Associations>): Promise<string> {
    try {
      await this.#obey(readRequest(line), held);
      return 'ok';
    } catch (error) {
      const cause = messageOf(error);
      this.#log.warn({ cause }, 'request refused');
      return error instanceof MalformedError
        ? `The IPsec helper refused: ${cause}. Check that it is of the same release as the radio.`
        : cause;
    }
  }

  async #obey(request: Request, held: Set<Associations>): Promise<void> {
    if (request.action === 'check') return this.#kernel.run(TRYING);
    if (request.action === 'add') return this.#add(request.associations, held);
    const associations = [...held].find(({ local }) => local.spiC === request.spiC);
    if (associations) await this.#remove(associations, held);
  }

  get #all(): Associations[] {
    return [...this.#held.values()].flatMap((held) => [...held]);
  }

  async #add(associations: Associations, held: Set<Associations>): Promise<void> {
    const { local, remote, algorithms } = associations;
    if (held.size >= MOST_SETS)
      throw new UserError('The IPsec helper holds too many associations for this radio.');
    if (this.#all.some((other) => collide(other, associations)))
      throw new UserError('The P-CSCF has named an SPI that is still in use.', 'Tell the operator.');
    for (const port of [local.portC, local.portS]) {
      if ((await this.#kernel.ownerOf({ address: local.address, port })) !== this.#user)
        throw new UserError(
          `The IPsec helper serves user ${this.#user}, who does not have port ${port} open.`,
          "Run the radio and the doctor as that user, or change the helper's --user.",
        );
    }
    held.add(associations);
    try {
      await this.#kernel.run(adding(associations));
    } catch (error) {
      await this.#remove(associations, held).catch(() => {});
      throw error;
    }
    this.#log.info({ remote: remote.address, spi: local.spiC, algorithms }, 'associations added');
  }

  async #remove(associations: Associations, held: Set<Associations>): Promise<void> {
    held.delete(associations);
    await this.#kernel.run(removing(associations, this.#all));
    this.#log.info({ spi: associations.local.spiC }, 'associations removed');
  }
}
