import { KEEP_ALIVE_MS, TRANSACTION_MS } from '../fault-log.ts';

/** A change of channel keeps `ready` for 2 s, and a session takes a moment to be replaced. */
const TOLERANCE_MS = 3000;
/** When nothing comes back at all, a radio knows once its keep-alive has timed out. */
const SILENCE_MS = KEEP_ALIVE_MS + TRANSACTION_MS + TOLERANCE_MS;

export const groupOf = ({ changes }, name) => changes.channel.find((channel) => channel.name === name).group;

/** Why the server could not bring a call on the group to this radio, if it could not. */
export function whyDeaf(incident, radio, group) {
  const { net } = incident.world;
  const { subscriber, session } = incident.onServer(radio);
  const { binding, settings, affiliation } = subscriber ?? {};
  if (!binding) return 'has no registration';
  // The server can open a TCP connection of its own, but no TLS one.
  if (!net.reaches(binding.flow) && (binding.flow.protocol === 'tls' || !net.reaches(contactOf(binding))))
    return 'is registered at an address or on a connection that is gone';
  if (!settings.state) return 'has no settings or authorisation';
  if (settings.state.barring && !radio.shown.settings.barring) return 'is still barred';
  if (incident.dialect === 'mcptt' && !affiliation.state?.groups.some((each) => each.group === group))
    return `is not affiliated to ${group}`;
  const floor = session?.media.agreement.floor?.endpoint;
  return floor && !net.reaches({ protocol: 'udp', ...floor })
    ? 'has a session whose ports are gone'
    : undefined;
}

const contactOf = ({ contact: { uri } }) => ({
  protocol: uri.param('transport') ?? 'udp',
  address: uri.host,
  port: uri.port,
});

/** A radio says `ready` only while the server can bring it a call on its selected channel. */
export class Readiness {
  readonly #incident;
  /** Since when each radio has said `ready` and been deaf. */
  readonly #deafSince = new Map();

  constructor(incident) {
    this.#incident = incident;
  }

  told(radio, { type, service }) {
    if (type === 'status' && service !== 'ready') this.#deafSince.delete(radio);
  }

  acted(radio, act) {
    if (act === 'channel' || act === 'pause') this.#deafSince.delete(radio);
  }

  check() {
    const incident = this.#incident;
    const { now, faults, world } = incident;
    for (const radio of incident.radios) {
      const { shown, name, address, stopping } = radio;
      const claims = shown.service === 'ready' && !stopping && !world.net.isPaused(address);
      const why = claims && whyDeaf(incident, radio, groupOf(radio, shown.channel));
      if (claims) incident.count('seconds ready');
      if (!why) this.#deafSince.delete(radio);
      else if (!this.#deafSince.has(radio)) this.#deafSince.set(radio, now);
      const deafMs = now - (this.#deafSince.get(radio) ?? now);
      const cutOff = world.net.unreachable.has(radio.addresses.at(-1)) && deafMs > SILENCE_MS;
      if (cutOff || (deafMs > TOLERANCE_MS && faults.recovered(radio)))
        incident.violated('ready', `${name} has said ready for ${Math.round(deafMs)} ms, and ${why}.`);
    }
  }
}
