import { MalformedError, unlessMalformed } from '../common/errors.ts';
import {
  command,
  exchange,
  OK,
  PIN_BLOCKED,
  PIN_NEEDED,
  readBinary,
  readRecords,
  StatusError,
  unlessRefused,
} from './apdu.ts';
import type { Card, CardReader } from './card.ts';
import { FILES, readAuthentication, readName, readProxy, usimIdentities } from './card-files.ts';
import { blocked, type PinKeeper } from './pin.ts';
import type { Transmit } from './ports.ts';
import { type AkaResult, type Cell, type Identities, inTurn, type Sim, SimError } from './sim.ts';

/** How the AIDs start (ETSI TS 101 220 annex E). */
export const ISIM = Buffer.from('a0000000871004', 'hex');
export const USIM = Buffer.from('a0000000871002', 'hex');

const BAD_MAC = 0x9862;
/** The reference of the application PIN. */
const PIN_1 = 0x01;

/** Undefined if the ISIM has been left blank, as it is on many cards. */
async function readIsim(transmit: Transmit): Promise<Identities | undefined> {
  const nameIn = (file: number) => unlessRefused(readBinary(transmit, file).then(readName));
  const listIn = async (file: number, read: (record: Buffer) => string | undefined): Promise<string[]> =>
    ((await unlessRefused(readRecords(transmit, file))) ?? []).flatMap(
      (record) => unlessMalformed(() => read(record)) ?? [],
    );
  const privateIdentity = await nameIn(FILES.privateIdentity);
  if (!privateIdentity) return undefined;
  const domain = await nameIn(FILES.domain);
  const publicIdentities = await listIn(FILES.publicIdentities, readName);
  if (!domain || publicIdentities.length === 0) return undefined;
  const proxies = await listIn(FILES.proxies, readProxy);
  return { application: 'ISIM', privateIdentity, publicIdentities, domain, proxies };
}

const readUsim = async (transmit: Transmit): Promise<Identities> =>
  usimIdentities(
    await readBinary(transmit, FILES.imsi),
    await unlessRefused(readBinary(transmit, FILES.administrative)),
  );

/** The tries that a refused VERIFY says are left. */
const triesIn = (status: number): number | undefined =>
  status === PIN_BLOCKED ? 0 : status >> 4 === 0x63c ? status & 0x0f : undefined;

/** A real card. It is taken anew for each piece of work, so it may be reset or changed in between. */
export class Uicc implements Sim {
  readonly #reader: CardReader;
  readonly #pin: PinKeeper;
  readonly #inTurn = inTurn();
  /** The application that gave the identities, which is the one that holds their key. */
  #application: Buffer | undefined;
  #closed = false;

  constructor(reader: CardReader, pin: PinKeeper) {
    this.#reader = reader;
    this.#pin = pin;
  }

  identities(): Promise<Identities> {
    return this.#using((card) => this.#identify(card));
  }

  authenticate(rand: Buffer, autn: Buffer): Promise<AkaResult> {
    const challenge = command(0x88, 0, 0x81, Buffer.concat([Buffer.of(16), rand, Buffer.of(16), autn]));
    return this.#using(async (card) => {
      if (!this.#application) await this.#identify(card);
      return this.#within(card, this.#application ?? USIM, async (transmit) => {
        const { data, status } = await exchange(transmit, challenge);
        if (status === BAD_MAC) return { outcome: 'bad-mac' };
        if (status !== OK) throw new StatusError(status);
        return readAuthentication(data);
      });
    });
  }

  cell(): Promise<Cell | undefined> {
    return this.#whileOpen(async () => this.#reader.cell?.());
  }

  proxies(): Promise<string[]> {
    return this.#whileOpen(async () => (await this.#reader.proxies?.()) ?? []);
  }

  close(): Promise<void> {
    this.#closed = true;
    return this.#inTurn(async () => this.#reader.close?.());
  }

  async #identify(card: Card): Promise<Identities> {
    for (const [kind, read] of [
      [ISIM, readIsim],
      [USIM, readUsim],
    ] as const) {
      const aid = card.applications.find((each) => each.subarray(0, kind.length).equals(kind));
      const identities = aid && (await unlessRefused(this.#within(card, aid, read)));
      if (!identities) continue;
      this.#application = aid;
      return identities;
    }
    throw new SimError(
      'The card has neither an ISIM nor a USIM that can be read.',
      'Ask the operator for a card for IMS.',
    );
  }

  /** Does the work in an application, giving the PIN if the card asks for it. */
  async #within<Result>(
    card: Card,
    aid: Buffer,
    work: (transmit: Transmit) => Promise<Result>,
  ): Promise<Result> {
    const transmit = await card.select(aid);
    try {
      return await work(transmit);
    } catch (error) {
      if (!(error instanceof StatusError && error.status === PIN_NEEDED)) throw error;
    }
    const verify = async (data: Buffer): Promise<number> =>
      (await exchange(transmit, command(0x20, 0, PIN_1, data))).status;
    await this.#pin.unlock({
      serial: card.serial,
      // With no PIN in it, the command only asks.
      triesLeft: triesIn(await verify(Buffer.alloc(0))),
      async verify(pin) {
        const status = await verify(Buffer.from(pin.padEnd(8, '\xff'), 'latin1'));
        if (status === PIN_BLOCKED) throw blocked();
        if (status !== OK && status >> 8 !== 0x63) throw new StatusError(status);
        return status === OK;
      },
    });
    return work(transmit);
  }

  /** Work after closing would open the modem's port again. */
  #whileOpen<Result>(work: () => Promise<Result>): Promise<Result> {
    return this.#inTurn(() =>
      this.#closed ? Promise.reject(new SimError('The radio is stopping.')) : work(),
    );
  }

  #using<Result>(work: (card: Card) => Promise<Result>): Promise<Result> {
    return this.#whileOpen(async () => {
      let card: Card | undefined;
      try {
        card = await this.#reader.connect();
        return await work(card);
      } catch (error) {
        if (!(error instanceof StatusError || error instanceof MalformedError)) throw error;
        throw new SimError(
          `The card does not answer as a USIM or an ISIM does (${error.message}).`,
          'Check that it is seated well, and that it is a card for LTE or 5G.',
        );
      } finally {
        await card?.close();
      }
    });
  }
}
