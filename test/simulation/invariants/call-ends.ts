import { RECOVERY_MS, TRANSACTION_MS } from '../fault-log.ts';
import { isConnect, isDisconnect } from '../wire.ts';
import { groupOf } from './readiness.ts';

/** What a user does that can end a call. A press answers one that rings. */
const ENDING_ACTS = ['leave', 'channel', 'private', 'answer', 'rejoin', 'scan', 'emergency', 'press'];
/** These take away what carries the call. A refusal, a closed connection or a lost registration does not. */
const CARRIER_FAULTS = [
  'loss',
  'tunnel',
  'move',
  'resume',
  'pause',
  'freeze',
  'restart',
  'powerCut',
  'forget session',
];
/** From a cause to the event, on a network that may be slow but loses nothing. */
const PROMPT_MS = 2500;

/** A call ends only for a cause that the user or the server gave, or because what carried it is gone. */
export class CallEnds {
  readonly #incident;
  readonly #actedAt = new Map();
  /** The radios that have missed the end of a call. */
  #behind = new Set();

  constructor(incident) {
    this.#incident = incident;
  }

  check() {
    const incident = this.#incident;
    const isOver = (radio, call) =>
      call?.state === 'active' &&
      !incident.onServer(radio).calls.some(({ conference }) => call.identity?.includes(conference.id));
    this.#behind = new Set(
      incident.radios.filter((radio) =>
        [radio.shown.call, ...radio.shown.monitoring].some((call) => isOver(radio, call)),
      ),
    );
  }

  acted(radio, act) {
    if (ENDING_ACTS.includes(act) && (act !== 'press' || radio.shown.waiting || radio.user.raised))
      this.#actedAt.set(radio, this.#incident.now);
  }

  told(radio, { type, cause }) {
    const incident = this.#incident;
    const { now, faults } = incident;
    if (type !== 'call.ended' || cause === 'missed' || cause === 'declined' || radio.stopping) return;
    if (faults.within(RECOVERY_MS + TRANSACTION_MS, radio, CARRIER_FAULTS).length > 0) return;
    incident.count('call ends');
    const byUser = cause !== 'lost' && now - this.#actedAt.get(radio) <= PROMPT_MS;
    // The radio gives up the affiliation of a channel that its user no longer listens to.
    const { call, channel, scanned } = radio.shown;
    const dropped =
      call?.group && ![channel, ...scanned].some((name) => groupOf(radio, name) === call.group.uri);
    if (dropped && cause === 'ended') return;
    if (!byUser && !this.#behind.has(radio) && !this.#serverEnded(radio, cause))
      incident.violated(
        'call end',
        `${radio.name}'s call ended (${cause}), and neither the user nor the server ended it.`,
      );
  }

  /** A BYE that answers the radio's own REGISTER or PUBLISH is the radio's doing, as when it drops its affiliation. */
  #serverEnded(radio, cause) {
    const { addresses } = radio;
    const { now, world, faults } = this.#incident;
    const { packets } = world.net;
    const recent = packets.slice(packets.findLastIndex(({ at }) => at < now - 2 * PROMPT_MS) + 1);
    const starts = ({ data }, pattern) => pattern.test(data.toString('latin1', 0, 12));
    const provoked = ({ cause }) =>
      cause && addresses.includes(cause.from.address) && starts(cause, /^(REGISTER|PUBLISH) /);
    const ends = (packet) => starts(packet, /^(BYE |CANCEL |SIP\/2.0 481)/) || isDisconnect(packet);
    const takesOver = (packet) => cause !== 'lost' && (starts(packet, /^INVITE /) || isConnect(packet));
    // RFC 3261 13.3.1.4. The ACK went down a connection that had been closed.
    const repeatsAnswer = ({ from, data }) =>
      addresses.includes(from.address) && /^SIP\/2.0 200.*CSeq: \d+ INVITE/s.test(data.toString('latin1'));
    if (faults.within(TRANSACTION_MS + PROMPT_MS, radio, ['close']).length > 0 && recent.some(repeatsAnswer))
      return true;
    return recent.some(
      (packet) =>
        addresses.includes(packet.to.address) &&
        packet.arrivals.length > 0 &&
        !provoked(packet) &&
        (ends(packet) || takesOver(packet)),
    );
  }
}
