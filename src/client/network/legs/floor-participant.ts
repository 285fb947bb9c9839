import type { Actor, StateValue } from 'xstate';
import { post } from '../../../common/actor.ts';
import type { CallDetails } from '../../../dialect/call.ts';
import type { FloorMessage } from '../../../dialect/floor.ts';
import type { SpeechPacket } from '../../../media/speech-stream.ts';
import type { Floor, FloorStatus, LegOwner } from '../../carrier.ts';
import type { Supervisor } from '../../supervisor.ts';
import type { Bearer } from '../dialogs/bearer.ts';
import type { CallMedia } from '../dialogs/call-session.ts';
import {
  type FloorEvent,
  type FloorNotice,
  type FloorPorts,
  type FloorTerms,
  floorMachine,
} from '../floor/floor-machine.ts';
import type { Link } from '../link.ts';

const SPEECH_NOTICE_MS = 500;

export interface FloorOptions {
  readonly staysQueued: boolean;
  /** Our priority takes the floor from a talker. In MCPTT only the operator knows. */
  readonly preemptive: boolean;
}

export interface FloorHost extends Pick<Link, 'platform' | 'dialect' | 'priority'> {
  readonly supervisor: Supervisor;
  readonly callOptions: FloorOptions;
}

interface FloorOwner {
  /** Absent once the call has let go of its leg. */
  call(): LegOwner | undefined;
  /** A request has had to be repeated. */
  slow(): void;
  unanswered(): void;
  /** The server has confirmed the end of our burst. */
  released(): void;
}

/** The floor and the speech of one leg: its floor machine, wired to a bearer and to the call. */
export class FloorParticipant implements Floor {
  bearer: Bearer | undefined;
  readonly #actor: Actor<typeof floorMachine>;
  readonly #host: FloorHost;
  readonly #owner: FloorOwner;
  #detach: (() => void)[] = [];
  #pressedAt = 0;
  #unheardAt = Number.NEGATIVE_INFINITY;
  /** Assigned by the server for our RTP. */
  #ssrc: number | undefined;

  constructor(host: FloorHost, owner: FloorOwner) {
    const { staysQueued } = host.callOptions;
    this.#host = host;
    this.#owner = owner;
    const input = { rules: host.dialect.floor.rules, staysQueued, ports: this.#ports() };
    this.#actor = host.supervisor
      .spawn(floorMachine, input, () => owner.call()?.send({ type: 'FLOOR_LOST' }))
      .start();
  }

  get value(): StateValue {
    return this.#actor.getSnapshot().value;
  }

  get wanted(): boolean {
    return this.#actor.getSnapshot().context.wanted;
  }

  get hearing(): boolean {
    return this.#actor.getSnapshot().matches({ reception: 'hearing' });
  }

  /** Silent for so long that the server has probably ended the call. */
  get inactive(): boolean {
    return this.bearer?.control.silent === true && !this.hearing;
  }

  get status(): FloorStatus {
    const snapshot = this.#actor.getSnapshot();
    const { talker = null, position = null, wanted } = snapshot.context;
    const status = (floor: FloorStatus['floor']): FloorStatus => ({ floor, talker, queuePosition: null });
    if (
      snapshot.matches({ permission: 'hasPermission' }) ||
      snapshot.matches({ permission: { uncontrolled: 'talking' } })
    )
      return status('talking');
    if (snapshot.matches({ permission: 'queued' })) return { ...status('queued'), queuePosition: position };
    if (wanted && !snapshot.matches({ permission: { pendingRequest: 'beaten' } }))
      return status('requesting');
    return this.hearing ? status('listening') : { ...status('idle'), talker: null };
  }

  send(event: FloorEvent): void {
    const { hearing } = this;
    if (event.type === 'PRESS') this.#pressedAt = this.#host.platform.clock.wall();
    post(this.#actor, event);
    if (event.type === 'speech' && !hearing && this.hearing) this.#owner.call()?.burstStarted();
  }

  open(media: CallMedia): void {
    const { bearer } = media;
    let agreedSsrc = bearer.agreement.floor?.rtpSsrc;
    this.bearer = bearer;
    this.#ssrc = agreedSsrc;
    this.send({ type: 'ESTABLISHED', terms: this.#terms(media) });
    bearer.onSettled = () => {
      agreedSsrc = bearer.agreement.floor?.rtpSsrc ?? agreedSsrc;
      this.send({ type: 'RENEGOTIATED', terms: this.#terms(media) });
      this.#host.supervisor.changed();
    };
    this.#detach = [
      () => {
        bearer.onSettled = undefined;
      },
      bearer.control.attach((notice) => {
        if (notice.type === 'granted') this.#ssrc = notice.ssrc ?? agreedSsrc;
        this.#notice(notice);
      }),
      bearer.speech.attach((packet) => this.#speech(packet)),
    ];
  }

  close(): void {
    this.send({ type: 'CALL_ENDING' });
    for (const detach of this.#detach.splice(0)) detach();
    this.bearer = undefined;
    this.#host.supervisor.defer(() => this.#actor.stop());
  }

  #ports(): FloorPorts {
    const { call } = this.#owner;
    return {
      send: (message) => {
        this.bearer?.control.send(this.#complete(message));
        const before = this.#actor.getSnapshot();
        const firstRepeat =
          before.matches({ permission: { pendingRequest: 'asking' } }) && before.context.sends === 1;
        if (message.type === 'request' && firstRepeat) this.#owner.slow();
      },
      granted: ({ seconds }) => {
        const stream = this.bearer?.speech;
        call()?.send(
          stream ? { type: 'GRANTED', grant: { stream, seconds, ssrc: this.#ssrc } } : { type: 'FLOOR_LOST' },
        );
      },
      queued: () => call()?.send({ type: 'QUEUED' }),
      lost: () => call()?.send({ type: 'FLOOR_LOST' }),
      unanswered: () => this.#owner.unanswered(),
      burstEnded: () => call()?.burstEnded(),
      report: (event) => call() && this.#host.supervisor.report(event),
    };
  }

  /** Adds what was agreed in SDP, which the floor machine need not know. */
  #complete(message: FloorMessage): FloorMessage {
    const { priority, timestamps } = this.bearer?.agreement.floor ?? {};
    const { signalling, floorPriority } = this.#host.dialect.emergency;
    const distress = this.#host.priority();
    const indications = [
      distress ?? (this.#owner.call()?.details.broadcast ? 'broadcast' : 'normal'),
    ] as const;
    if (message.type !== 'request') return { ...message, indications };
    const pressedAt = timestamps ? this.#pressedAt : undefined;
    return {
      ...message,
      indications,
      priority: distress && signalling ? floorPriority : priority || undefined,
      pressedAt,
    };
  }

  #terms({ bearer, floor }: CallMedia): FloorTerms {
    const host = this.#host;
    const { floor: agreed, floorControlled, speech } = bearer.agreement;
    const threshold = host.dialect.floor.rules.preemptivePriority;
    return {
      controlled: floor !== 'uncontrolled' && (floorControlled || !speech),
      start: floor === 'uncontrolled' ? 'none' : floor,
      queueing: agreed?.queueing,
      preemptive:
        threshold === undefined
          ? host.callOptions.preemptive || host.priority() !== undefined
          : (agreed?.priority ?? 0) >= threshold,
      listenOnly: !speech?.maySend,
    };
  }

  /** Over a pre-established session, the floor is the first to tell of some things. */
  #notice(notice: FloorNotice): void {
    const call = this.#owner.call();
    const { confirmed, broadcast, priority } = call?.details ?? {};
    const releasing = this.#actor.getSnapshot().matches({ permission: 'pendingRelease' });
    const marked = (['emergency', 'imminent-peril'] as const).find((each) =>
      notice.indications?.includes(each),
    );
    const learn = (details: CallDetails): void => call?.send({ type: 'LEARNED', details });
    if (marked && priority === undefined) learn({ priority: marked });
    if (notice.indications?.includes('broadcast') && !broadcast) learn({ broadcast: true });
    if (notice.type === 'taken' && !notice.own) {
      if (confirmed === false) learn({ confirmed: true });
      call?.burstStarted();
    }
    this.send(notice);
    if (notice.type === 'idle' && releasing) this.#owner.released();
  }

  /** Speech that is not played still shows that the floor is in use. */
  #speech(packet: SpeechPacket): void {
    if (this.#owner.call()?.speech(packet) || packet.arrival - this.#unheardAt < SPEECH_NOTICE_MS) return;
    this.#unheardAt = packet.arrival;
    this.send({ type: 'speech' });
  }
}
