import * as v from 'valibot';
import { address } from '../../radio/requests.ts';
import { Uri } from '../../sip/messages/uri.ts';

export interface Address {
  /** As the radio writes it. */
  readonly uri: string;
  /** Equal for two ways to write one address. */
  readonly identity: string;
  /** What to show where no name is given. */
  readonly label: string;
}

const MOST_KEPT = 20_000;

function read(text: string): Address | undefined {
  const checked = v.safeParse(address, text);
  if (!checked.success) return undefined;
  const { identity, user } = Uri.parse(checked.output);
  return { uri: checked.output, identity, label: user ?? checked.output.replace(/^\w+:/, '') };
}

/** Checks the addresses in documents as those in a configuration are. Each is parsed once, since there are thousands. */
export class Addresses {
  readonly #known = new Map<string, Address | undefined>();

  /** Undefined for one that cannot be used. */
  of(text: string | undefined): Address | undefined {
    if (text === undefined) return undefined;
    if (this.#known.size >= MOST_KEPT) this.clear();
    if (!this.#known.has(text)) this.#known.set(text, read(text));
    return this.#known.get(text);
  }

  clear(): void {
    this.#known.clear();
  }
}
