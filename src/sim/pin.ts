import { randomBytes, scrypt } from 'node:crypto';
import { promisify } from 'node:util';
import * as v from 'valibot';
import type { Store } from './ports.ts';
import { SimError } from './sim.ts';
import { load, save } from './stored.ts';

/** A card that wants its PIN. */
export interface Lock {
  /** The card's ICCID, if it can be read. */
  readonly serial: string | undefined;
  readonly triesLeft: number | undefined;
  /** Whether the card took it. It throws if that is not known. */
  verify(pin: string): Promise<boolean>;
}

const ALL_TRIES = 3;
const MOST_REMEMBERED = 16;
const BY_HAND =
  'Unlock the card in a phone or a card tool, and turn its PIN off or give the right one in sim.pin.';

export const blocked = (): SimError =>
  new SimError('The SIM is blocked after too many wrong PINs.', 'Unblock it with its PUK in a phone.');

const schema = v.object({
  salt: v.string(),
  tried: v.array(v.object({ serial: v.optional(v.string()), pin: v.string(), refused: v.boolean() })),
});

/** Gives a card its PIN, and never the same wrong one twice: three would block it. */
export class PinKeeper {
  readonly #pin: string | undefined;
  readonly #store: Store;

  constructor(pin: string | undefined, store: Store) {
    this.#pin = pin;
    this.#store = store;
  }

  async unlock({ serial, triesLeft, verify }: Lock): Promise<void> {
    const pin = this.#pin;
    if (triesLeft === 0) throw blocked();
    if (pin === undefined) throw new SimError('The SIM wants its PIN.', 'Give it in sim.pin.');
    const stored = await load(this.#store, schema);
    // A card with all its tries has refused nothing lately, whatever the file said.
    if (stored === 'damaged' && triesLeft !== ALL_TRIES)
      throw new SimError(
        `${this.#store.path} is damaged, so it is not known whether the SIM has refused this PIN.`,
        BY_HAND,
      );
    const { salt, tried } =
      typeof stored === 'object' ? stored : { salt: randomBytes(16).toString('hex'), tried: [] };
    const digest = (await promisify<string, string, number, Buffer>(scrypt)(pin, salt, 16)).toString('hex');
    const isThisCard = (each: { serial?: string }): boolean =>
      !each.serial || !serial || each.serial === serial;
    const earlier = tried.filter((each) => each.pin === digest && isThisCard(each));
    const wrong = new SimError('The SIM refused the PIN, and it is not tried again.', 'Correct sim.pin.');
    if (earlier.some(({ refused }) => refused)) throw wrong;
    if (earlier.length > 0 && triesLeft !== ALL_TRIES)
      throw new SimError('The SIM did not say whether it took the PIN, so it is not tried again.', BY_HAND);
    if (triesLeft === 1)
      throw new SimError('The SIM has one try left for its PIN, which the radio will not use.', BY_HAND);

    // As when the state folder does not outlast a restart.
    if ((triesLeft ?? ALL_TRIES) < ALL_TRIES && !tried.some(isThisCard))
      throw new SimError(
        'The SIM has refused a PIN that the radio has no note of, and it may be this one.',
        BY_HAND,
      );

    const others = tried.filter((each) => !earlier.includes(each)).slice(1 - MOST_REMEMBERED);
    const noting = (refused: boolean) => ({ salt, tried: [...others, { serial, pin: digest, refused }] });
    // First, since the power may go between the card's refusal and our note of it.
    await save(this.#store, noting(false));
    const taken = await verify(pin);
    await save(this.#store, taken ? { salt, tried: others } : noting(true));
    if (!taken) throw wrong;
  }
}
