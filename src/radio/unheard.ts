import type { RadioEvent, RadioStatus } from './status.ts';

/** Tells once of each channel that cannot be heard, however often it is tried again. */
export class UnheardChannels {
  /** For each that has been told of, whether it was then the selected one. */
  readonly #told = new Map<string, boolean>();

  follow({ unheard, service, channel: selected, scanned, affiliations }: RadioStatus): RadioEvent[] {
    // During an outage, or a new try, nothing is known either way.
    const settled = service === 'ready' && affiliations.every(({ status }) => status !== 'affiliating');
    for (const name of this.#told.keys()) {
      const tuned = name === selected || scanned.includes(name);
      if (!tuned || (settled && !unheard.some(({ channel }) => channel === name))) this.#told.delete(name);
      else if (name !== selected) this.#told.set(name, false);
    }
    return unheard.flatMap(({ channel, group, reason, message }) => {
      const known = this.#told.has(channel) && (channel !== selected || this.#told.get(channel));
      this.#told.set(channel, channel === selected);
      return known ? [] : { type: 'channel.unheard', channel, group, refusal: { reason, message } };
    });
  }
}
