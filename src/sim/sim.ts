import { UserError } from '../common/errors.ts';

/** Its message never holds a key, a PIN or anything else that passed to or from the card. */
export class SimError extends UserError {}

export interface AkaKeys {
  readonly res: Buffer;
  readonly ck: Buffer;
  readonly ik: Buffer;
}

/** TS 33.102 6.3.3 */
export type AkaResult =
  | ({ readonly outcome: 'accepted' } & AkaKeys)
  /** The sequence number is not fresh. */
  | { readonly outcome: 'resynchronise'; readonly auts: Buffer }
  /** The network has not shown that it knows the key. */
  | { readonly outcome: 'bad-mac' };

export interface Identities {
  readonly application: 'ISIM' | 'USIM';
  readonly privateIdentity: string;
  /** At least one. A USIM's is good for REGISTER alone. */
  readonly publicIdentities: readonly string[];
  readonly domain: string;
  /** Names or addresses of P-CSCFs. */
  readonly proxies: readonly string[];
}

/** The serving cell. Every part is in digits as the modem gave them, the last two in hex. */
export interface Cell {
  readonly radio: 'E-UTRAN' | 'NR';
  /** MCC and MNC. */
  readonly network: string;
  readonly trackingArea: string;
  readonly identity: string;
}

/** Calls may overlap. They reject with a `SimError`. */
export interface Sim {
  /** Undefined for a bare key. */
  identities(): Promise<Identities | undefined>;
  /** A second try with the same challenge looks like a replay. */
  authenticate(rand: Buffer, autn: Buffer): Promise<AkaResult>;
  cell?(): Promise<Cell | undefined>;
  /** The addresses of the P-CSCFs that came with the modem's bearers. */
  proxies?(): Promise<string[]>;
  close(): Promise<void>;
}

/** Runs pieces of work one after another. */
export function inTurn(): <Result>(work: () => Promise<Result>) => Promise<Result> {
  let last: Promise<unknown> = Promise.resolve();
  return (work) => {
    const result = last.then(work);
    last = result.catch(() => {});
    return result;
  };
}
