import { unlessMalformed } from '../common/errors.ts';
import { readBinary, readRecords, selectApplication, unlessRefused } from './apdu.ts';
import { FILES, readApplication, readDigits } from './card-files.ts';
import type { Channel, Transmit } from './ports.ts';
import type { Cell } from './sim.ts';

/** A card, for the length of one piece of work. */
export interface Card {
  /** The ICCID, if it can be read. */
  readonly serial: string | undefined;
  /** The AIDs. */
  readonly applications: readonly Buffer[];
  /** The way to an application, until the next is selected. */
  select(aid: Buffer): Promise<Transmit>;
  /** Never rejects. */
  close(): Promise<void>;
}

/** A modem or a card reader. Its user makes one call at a time. */
export interface CardReader {
  connect(): Promise<Card>;
  cell?(): Promise<Cell | undefined>;
  proxies?(): Promise<string[]>;
  close?(): Promise<void>;
}

export const applicationsIn = (records: readonly Buffer[]): Buffer[] =>
  records.flatMap((record) => unlessMalformed(() => readApplication(record)) ?? []);

/** The card at the end of a channel on which anything may be selected. The channel is closed if this fails. */
export async function cardOn({ transmit, close }: Channel): Promise<Card> {
  try {
    const serial = await unlessRefused(readBinary(transmit, FILES.serial));
    return {
      serial: serial && readDigits(serial),
      applications: applicationsIn(await readRecords(transmit, FILES.applications)),
      select: (aid) => selectApplication(transmit, aid).then(() => transmit),
      close,
    };
  } catch (error) {
    await close();
    throw error;
  }
}
