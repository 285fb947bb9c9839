import { silentLog } from '../../src/common/log.ts';
import { StateStore } from '../../src/station/state.ts';

/** One radio's state file, on a card that may be slow or full. It outlasts a power cut. */
export class Storage {
  /** How long a write takes. */
  writeMs = 5;
  full = false;
  #text;
  /** A power cut takes with it the writes that are under way. */
  #boot = 0;

  constructor(clientId) {
    this.#text = JSON.stringify({ version: 1, clientId });
  }

  /** The radio's own state store, as it opens at a start. */
  open(clock) {
    const boot = ++this.#boot;
    const write = async (text) => {
      if (boot === this.#boot) await new Promise((resolve) => clock.after(this.writeMs, resolve));
      if (boot !== this.#boot) return;
      if (this.full) throw Object.assign(new Error('no space left on device'), { code: 'ENOSPC' });
      this.#text = text;
    };
    const file = { path: 'state.json', read: () => this.#text, setAside: () => false, write };
    return new StateStore(file, { clock, log: silentLog });
  }
}
