import { type Clock, Countdown } from '../../common/clock.ts';
import type { CallDetails, CallRequest } from '../../dialect/call.ts';
import type { ListenPath } from '../../media/listen-path.ts';
import type { SpeechPacket } from '../../media/speech-stream.ts';
import { sameIdentity } from '../../sip/messages/uri.ts';
import type { Call } from './call.ts';

export interface TunedGroup {
  readonly name: string;
  readonly request: Pick<CallRequest, 'type' | 'targets'>;
  /** Higher is heard over lower. */
  readonly priority: number;
}

/** The groups that the radio listens to. A press with no call goes to `home`. */
export interface Tuning {
  readonly home?: TunedGroup;
  readonly scanned: readonly TunedGroup[];
}

export const tunedTo = ({ home, scanned }: Tuning, { group }: CallDetails): TunedGroup | undefined =>
  [...(home ? [home] : []), ...scanned].find(({ request }) => sameIdentity(request.targets[0], group?.uri));

export interface ScannerOwner {
  readonly listenPath: ListenPath;
  readonly hangMs: number;
  tuning(): Tuning;
  /** The call that has the radio when no other has taken over. */
  own(): Call | undefined;
  changed(): void;
}

// Above any channel's priority.
const PERSONAL = 1000;
const RANKS = { normal: 0, 'imminent-peril': 2000, emergency: 4000 };
/** Puts the user's own before another's of the same kind. */
const OWN = 1000;

/** Of the calls that the radio is in, chooses the one that the loudspeaker and the button serve. */
export class Scanner {
  readonly #owner: ScannerOwner;
  /** Keeps a call the current one for a moment after its burst, so that a press answers it. */
  readonly #hang: Countdown;
  #guest: Call | undefined;
  #wasBusy = false;
  #heard: { call: Call; play(packet: SpeechPacket): void; detach(): void } | undefined;

  constructor(clock: Clock, owner: ScannerOwner) {
    this.#owner = owner;
    this.#hang = new Countdown(clock);
  }

  get current(): Call | undefined {
    return this.#guest?.live ? this.#guest : this.#owner.own();
  }

  /** Something is happening in `call`. Returns whether it is the current one now. */
  claim(call: Call): boolean {
    const { current } = this;
    if (call === current) return true;
    if (current && !this.#yields(current, call)) return false;
    this.choose(call);
    return true;
  }

  /** The user's choice, whatever the ranks. Undefined goes back to the radio's own call. */
  choose(call?: Call): void {
    this.#guest = call === this.#owner.own() ? undefined : call;
    this.#wasBusy = call !== undefined;
    this.#hang.stop();
    this.#owner.changed();
  }

  /** Returns whether it is played. */
  speech(call: Call, packet: SpeechPacket): boolean {
    if (!this.claim(call)) return false;
    if (this.#heard?.call !== call) this.#listenTo(call);
    this.#heard?.play(packet);
    return true;
  }

  burstEnded(call: Call): void {
    if (this.#heard?.call === call) this.#owner.listenPath.endOfBurst();
  }

  closed(call: Call): void {
    if (this.#heard?.call !== call) return;
    this.#heard.detach();
    this.#heard = undefined;
  }

  /** Called after any machine has changed. */
  review(): void {
    const { current } = this;
    const busy = current !== undefined && !current.quiet;
    if (busy || !current) this.#hang.stop();
    else if (this.#wasBusy || this.#lingers(current))
      this.#hang.start(this.#owner.hangMs, () => this.#holds(current) || this.choose());
    this.#wasBusy = busy;
  }

  close(): void {
    this.#hang.stop();
  }

  #listenTo(call: Call): void {
    this.#heard?.detach();
    const heard = { call, play: (_: SpeechPacket): void => {}, detach: (): void => {} };
    const attach = (receiver: typeof heard.play): (() => void) => {
      heard.play = receiver;
      return () => {};
    };
    heard.detach = this.#owner.listenPath.listen({ attach }, () => call.tellFloor({ type: 'speech' }));
    this.#heard = heard;
  }

  /** It was held past its hang time, and is held no longer. */
  #lingers(call: Call): boolean {
    return call === this.#guest && !this.#hang.running && !this.#holds(call);
  }

  /** Nothing interrupts one who is talking. */
  #yields(current: Call, call: Call): boolean {
    const resting = current.quiet && !this.#wasBusy && !this.#hang.running && !this.#holds(current);
    return !current.keyed && (resting || this.#rank(call) > this.#rank(current));
  }

  /** A call to the user in person, or their own emergency, is not scanned away from in its pauses. */
  #holds(call: Call): boolean {
    return !tunedTo(this.#owner.tuning(), call.details) || RANKS[call.askedPriority ?? 'normal'] > 0;
  }

  #rank({ details, askedPriority = 'normal' }: Call): number {
    const tuning = this.#owner.tuning();
    const group = tunedTo(tuning, details);
    // The selected channel wins a tie.
    const channel = group ? 2 * group.priority + Number(group === tuning.home) : PERSONAL;
    const own = askedPriority === 'normal' ? 0 : RANKS[askedPriority] + OWN;
    return Math.max(own, RANKS[details.priority ?? 'normal']) + Math.min(channel, PERSONAL - 1);
  }
}
