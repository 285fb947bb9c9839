import type { Actor } from 'xstate';
import { post } from '../../common/actor.ts';
import type { ListenPath } from '../../media/listen-path.ts';
import type { SpeechPacket } from '../../media/speech-stream.ts';
import type { Supervisor } from '../supervisor.ts';
import type { Call } from './call.ts';
import { scannerMachine } from './scanner-machine.ts';
import { type Tuning, tunedTo } from './tuning.ts';

interface ScannerOwner {
  readonly supervisor: Supervisor;
  readonly listenPath: ListenPath;
  readonly hangMs: number;
  tuning(): Tuning;
  /** The call that has the radio when no other has taken over. */
  own(): Call | undefined;
}

// Above any channel's priority.
const PERSONAL = 1000;
const RANKS = { normal: 0, 'imminent-peril': 2000, emergency: 4000 };
/** Puts the user's own before another's of the same kind. */
const OWN = 1000;

/** Of the calls that the radio is in, chooses the one that the loudspeaker and the button serve. */
export class Scanner {
  readonly #owner: ScannerOwner;
  #actor: Actor<typeof scannerMachine>;
  #heard: { call: Call; play(packet: SpeechPacket): void; detach(): void } | undefined;

  constructor(owner: ScannerOwner) {
    this.#owner = owner;
    this.#actor = this.#newActor();
  }

  get current(): Call | undefined {
    const { guest } = this.#actor.getSnapshot().context;
    return guest?.live ? guest : this.#owner.own();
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
    const guest = call === this.#owner.own() ? undefined : call;
    post(this.#actor, call ? { type: 'CHOOSE', guest } : { type: 'NO_CALL' });
    this.#owner.supervisor.defer(() => this.follow());
  }

  /** A call has started or ended, or its floor has changed hands. */
  follow(): void {
    const { current } = this;
    post(this.#actor, { type: current ? (current.quiet ? 'QUIET' : 'BUSY') : 'NO_CALL' });
  }

  reset(): void {
    post(this.#actor, { type: 'NO_CALL' });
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

  #newActor(): Actor<typeof scannerMachine> {
    const { supervisor, hangMs } = this.#owner;
    const holds = (): boolean => this.current !== undefined && this.#holds(this.current);
    const died = (): void => {
      this.#actor = this.#newActor();
    };
    return supervisor.spawn(scannerMachine, { hangMs, holds }, died).start();
  }

  #listenTo(call: Call): void {
    this.#heard?.detach();
    const heard = { call, play: (_: SpeechPacket): void => {}, detach: (): void => {} };
    const attach = (receiver: typeof heard.play): (() => void) => {
      heard.play = receiver;
      return () => {};
    };
    heard.detach = this.#owner.listenPath.listen({ attach }, () => call.leg?.floor.send({ type: 'speech' }));
    this.#heard = heard;
  }

  /** Nothing interrupts one who is talking. */
  #yields(current: Call, call: Call): boolean {
    const resting = current.quiet && this.#actor.getSnapshot().matches('idle') && !this.#holds(current);
    const outranked = current.state === 'interrupted' || this.#rank(call) > this.#rank(current);
    return !current.keyed && (resting || outranked);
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
