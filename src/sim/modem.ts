import { unlessMalformed } from '../common/errors.ts';
import { exchange, OK, onChannel, StatusError } from './apdu.ts';
import type { AtPort } from './at-port.ts';
import {
  type AtResponse,
  findLine,
  readApdu,
  readCell,
  readProxies,
  readRestricted,
} from './at-responses.ts';
import { applicationsIn, type Card, type CardReader, cardOn } from './card.ts';
import { FILES, readDigits, readRecordLayout } from './card-files.ts';
import { blocked, type PinKeeper } from './pin.ts';
import type { Transmit } from './ports.ts';
import { type Cell, SimError } from './sim.ts';
import { ISIM, USIM } from './uicc.ts';

/** The commands of +CRSM. */
const [READ_BINARY, READ_RECORD, GET_RESPONSE] = [176, 178, 192];
const MOST_APPLICATIONS = 8;
const MOST_CHANNELS = 19;
/** The class byte names no channel that is open. */
const WRONG_CLASS = ['6881', '6e00'];
const FILE_NOT_FOUND = 0x6a82;

const hexOf = (bytes: Buffer): string => bytes.toString('hex').toUpperCase();
/** The length counts hex digits. */
const argumentsOf = (apdu: Buffer): string => `${2 * apdu.length},"${hexOf(apdu)}"`;

/** The errors of TS 27.007 9.2.1, by number or in words. */
function failure({ error }: AtResponse): SimError {
  if (/^(10|SIM not inserted)$/i.test(error ?? ''))
    return new SimError('The modem has no SIM.', 'Insert the card.');
  if (/^(14|SIM busy)$/i.test(error ?? ''))
    return new SimError('The SIM is busy.', 'Wait until the modem has started.');
  return new SimError(
    `The modem does not pass commands to the SIM (${error ? `error ${error}` : 'ERROR'}).`,
    'Check that the card is seated well, and that the modem has AT+CGLA or AT+CSIM.',
  );
}

/** The card in a cellular modem (TS 27.007 8.17, 8.43 to 8.46). The modem's own channel is left as it is. */
export class Modem implements CardReader {
  readonly #port: AtPort;
  readonly #pin: PinKeeper;

  constructor(port: AtPort, pin: PinKeeper) {
    this.#port = port;
    this.#pin = pin;
  }

  async connect(): Promise<Card> {
    const iccid = await this.#restricted(READ_BINARY, FILES.serial, 0, 0, 10);
    const serial = iccid && readDigits(iccid);
    await this.#unlock(serial);
    // A modem without +CCHO can still open a channel with +CSIM.
    const managed = (await this.#port.ask('AT+CCHO=?')).error === undefined;
    const own = managed ? undefined : await this.#ownChannel();
    return own ?? this.#managedCard(serial, await this.#applications());
  }

  async cell(): Promise<Cell | undefined> {
    const port = this.#port;
    await port.ask('AT+COPS=3,2');
    const operator = await port.ask('AT+COPS?');
    for (const name of ['CEREG', 'C5GREG']) {
      await port.ask(`AT+${name}=2`);
      const cell = readCell(operator, await port.ask(`AT+${name}?`));
      if (cell) return cell;
    }
    return undefined;
  }

  async proxies(): Promise<string[]> {
    return readProxies(await this.#port.ask('AT+CGCONTRDP'));
  }

  close(): Promise<void> {
    return this.#port.close();
  }

  async #unlock(serial: string | undefined): Promise<void> {
    const port = this.#port;
    const response = await port.ask('AT+CPIN?');
    const [wanted] = findLine(response, /^\+CPIN: *"?([\w -]{1,20})/);
    if (wanted === undefined) throw failure(response);
    if (wanted === 'SIM PUK') throw blocked();
    if (wanted.startsWith('PH-'))
      throw new SimError(
        `The modem is locked (${wanted}).`,
        'Ask its supplier for the code, and enter it there.',
      );
    if (wanted !== 'SIM PIN') return;
    await this.#pin.unlock({
      serial,
      triesLeft: await this.#triesLeft(),
      async verify(pin) {
        const answer = await port.ask(`AT+CPIN="${pin}"`);
        if (/^(10|13|14|SIM (not inserted|failure|busy))$/i.test(answer.error ?? '')) throw failure(answer);
        return answer.error === undefined;
      },
    });
  }

  async #triesLeft(): Promise<number | undefined> {
    const [stated] = findLine(await this.#port.ask('AT+CPINR="SIM PIN"'), /^\+CPINR: *"?SIM PIN"?, *(\d+)/);
    if (stated) return Number(stated);
    const [digit] = findLine(await this.#port.ask('AT+CSIM=10,"0020000100"'), /^\+CSIM: *\d+, *"?63C(\d)/i);
    return digit === undefined ? undefined : Number(digit);
  }

  async #restricted(...numbers: number[]): Promise<Buffer | undefined> {
    return readRestricted(await this.#port.ask(`AT+CRSM=${numbers.join(',')}`));
  }

  /** If the modem does not show the list, the start of an AID is tried in place of the whole. */
  async #applications(): Promise<Buffer[]> {
    const fcp = await this.#restricted(GET_RESPONSE, FILES.applications);
    const { length = 0, count = 0 } = (fcp && unlessMalformed(() => readRecordLayout(fcp))) ?? {};
    const records: Buffer[] = [];
    for (let number = 1; number <= Math.min(count, MOST_APPLICATIONS); number++)
      records.push(
        (await this.#restricted(READ_RECORD, FILES.applications, number, 4, length)) ?? Buffer.alloc(0),
      );
    const listed = applicationsIn(records);
    return listed.length > 0 ? listed : [ISIM, USIM];
  }

  #transmitter(prefix: string): Transmit {
    return async (apdu) => {
      const response = await this.#port.ask(prefix + argumentsOf(apdu));
      if (response.error !== undefined) throw failure(response);
      return readApdu(response);
    };
  }

  #managedCard(serial: string | undefined, applications: readonly Buffer[]): Card {
    let session: string | undefined;
    // A card has about three channels, so none may be left open.
    const close = async (): Promise<void> => {
      const open = session;
      session = undefined;
      if (open !== undefined) await this.#port.ask(`AT+CCHC=${open}`).catch(() => {});
    };
    const select = async (aid: Buffer): Promise<Transmit> => {
      await close();
      const response = await this.#port.ask(`AT+CCHO="${hexOf(aid)}"`);
      [session] = findLine(response, /^(?:\+CCHO: *)?(\d{1,10})$/);
      // An ISIM that was only guessed at need not be there.
      if (session === undefined) throw aid === ISIM ? new StatusError(FILE_NOT_FOUND) : failure(response);
      const plain = this.#transmitter(`AT+CGLA=${session},`);
      const channel = Number(session);
      let transmit = plain;
      // Some modems leave it to us to put the channel in the class byte.
      return async (apdu) => {
        const reply = await transmit(apdu);
        if (transmit !== plain || channel > MOST_CHANNELS || !WRONG_CLASS.includes(reply.toString('hex')))
          return reply;
        transmit = onChannel(plain, channel);
        return transmit(apdu);
      };
    };
    return { serial, applications, select, close };
  }

  /** Undefined if the modem or the card opens none. */
  async #ownChannel(): Promise<Card | undefined> {
    const basic = this.#transmitter('AT+CSIM=');
    const opened = await exchange(basic, Buffer.of(0, 0x70, 0, 0, 1)).catch(() => undefined);
    const channel = opened?.status === OK ? opened.data[0] : undefined;
    if (!channel || channel > MOST_CHANNELS) return undefined;
    const close = async (): Promise<void> =>
      void (await basic(Buffer.of(0, 0x70, 0x80, channel, 0)).catch(() => {}));
    return cardOn({ transmit: onChannel(basic, channel), close });
  }
}
