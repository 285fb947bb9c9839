import type { Actor } from 'xstate';
import type { CallDetails } from '../../../dialect/call.ts';
import type { FloorMessage } from '../../../dialect/floor.ts';
import type { SpeechPacket } from '../../../media/speech-stream.ts';
import { actorOf, post, type Supervisor } from '../../actor.ts';
import type { Call, CallHost } from '../../calls/call.ts';
import type { Connection } from '../../calls/call-machine.ts';
import type { Bearer } from '../dialogs/bearer.ts';
import {
  type FloorEvent,
  type FloorNotice,
  type FloorPorts,
  type FloorTerms,
  floorMachine,
} from './floor-machine.ts';

const SPEECH_NOTICE_MS = 500;

/** The floor and the speech of one call: its floor machine, wired to a bearer, the press and the scanner. */
export class CallMedia {
  readonly floor: Actor<typeof floorMachine>;
  /** Until another call takes the press over. */
  servesPress = true;
  readonly #call: Call;
  readonly #host: CallHost;
  #bearer: Bearer | undefined;
  #detach: (() => void)[] = [];
  #pressedAt = 0;
  #unheardAt = Number.NEGATIVE_INFINITY;
  /** Assigned by the server for our RTP. */
  #ssrc: number | undefined;

  constructor(call: Call, host: CallHost, supervisor: Supervisor) {
    const { dialect, platform } = host.link;
    this.#call = call;
    this.#host = host;
    const input = { rules: dialect.floor.rules, staysQueued: host.options.staysQueued, ports: this.#ports() };
    this.floor = actorOf(floorMachine, input, platform.clock, supervisor).start();
  }

  get bearer(): Bearer | undefined {
    return this.#bearer;
  }

  get hearing(): boolean {
    return this.floor.getSnapshot().matches({ reception: 'hearing' });
  }

  /** Silent for so long that the server has probably ended the call. */
  get forsaken(): boolean {
    return this.#bearer?.control.silent === true && !this.hearing;
  }

  tellFloor(event: FloorEvent): void {
    if (event.type === 'PRESS') this.#pressedAt = this.#host.link.platform.clock.wall();
    post(this.floor, event);
  }

  open(connection: Connection): void {
    const { bearer } = connection;
    let agreedSsrc = bearer.agreement.floor?.rtpSsrc;
    this.#bearer = bearer;
    this.#ssrc = agreedSsrc;
    this.tellFloor({ type: 'ESTABLISHED', terms: this.#terms(connection) });
    bearer.onSettled = () => {
      agreedSsrc = bearer.agreement.floor?.rtpSsrc ?? agreedSsrc;
      this.tellFloor({ type: 'RENEGOTIATED', terms: this.#terms(connection) });
      this.#host.changed();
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
      () => this.#host.scanner.closed(this.#call),
    ];
  }

  close(): void {
    this.tellFloor({ type: 'CALL_ENDING' });
    for (const detach of this.#detach.splice(0)) detach();
    this.#bearer = undefined;
  }

  #ports(): FloorPorts {
    const host = this.#host;
    return {
      send: (message) => this.#bearer?.control.send(this.#complete(message)),
      granted: ({ seconds }) => {
        const stream = this.#bearer?.speech;
        host.press(
          stream ? { type: 'GRANTED', grant: { stream, seconds, ssrc: this.#ssrc } } : { type: 'LOST' },
        );
      },
      queued: () => host.press({ type: 'QUEUED' }),
      lost: () => this.servesPress && host.press({ type: 'LOST' }),
      unanswered: () => {
        if (!this.forsaken) return void this.#call.leg?.session?.sip.refresh();
        // Staying in a call whose end we missed would fail every later press too.
        if (this.#call.keyed) host.rescuePress(this.#call);
        this.#call.send({ type: 'LEAVE' });
      },
      burstEnded: () => host.scanner.burstEnded(this.#call),
      report: (event) => this.servesPress && host.link.report(event),
    };
  }

  /** Adds what was agreed in SDP, which the floor machine need not know. */
  #complete(message: FloorMessage): FloorMessage {
    const { priority, timestamps } = this.#bearer?.agreement.floor ?? {};
    const { link } = this.#host;
    const { signalling, floorPriority } = link.dialect.emergency;
    const distress = link.priority();
    const indications = [distress ?? (this.#call.details.broadcast ? 'broadcast' : 'normal')] as const;
    if (message.type !== 'request') return { ...message, indications };
    const pressedAt = timestamps ? this.#pressedAt : undefined;
    return {
      ...message,
      indications,
      priority: distress && signalling ? floorPriority : priority || undefined,
      pressedAt,
    };
  }

  #terms({ bearer, floor }: Connection): FloorTerms {
    const { link, options } = this.#host;
    const { floor: agreed, floorControlled, speech } = bearer.agreement;
    const threshold = link.dialect.floor.rules.preemptivePriority;
    return {
      controlled: floor !== 'uncontrolled' && (floorControlled || !speech),
      start: floor === 'uncontrolled' ? 'none' : floor,
      queueing: agreed?.queueing,
      preemptive:
        threshold === undefined
          ? options.preemptive || link.priority() !== undefined
          : (agreed?.priority ?? 0) >= threshold,
      listenOnly: !speech?.maySend,
    };
  }

  /** Over a pre-established session, the floor is the first to tell of some things. */
  #notice(notice: FloorNotice): void {
    const { confirmed, broadcast, priority } = this.#call.details;
    const released = this.floor.getSnapshot().matches({ permission: 'pendingRelease' });
    const marked = (['emergency', 'imminent-peril'] as const).find((each) =>
      notice.indications?.includes(each),
    );
    const learn = (details: CallDetails): void => this.#call.send({ type: 'LEARNED', details });
    if (marked && priority === undefined) learn({ priority: marked });
    if (notice.indications?.includes('broadcast') && !broadcast) learn({ broadcast: true });
    if (notice.type === 'taken' && !notice.own) {
      if (confirmed === false) learn({ confirmed: true });
      this.#host.scanner.claim(this.#call);
    }
    this.tellFloor(notice);
    // TS 24.380 6.2.4.6.4
    if (notice.type === 'idle' && released && this.#call.request?.broadcast)
      this.#call.send({ type: 'LEAVE' });
  }

  /** Speech that is not played still shows that the floor is in use. */
  #speech(packet: SpeechPacket): void {
    if (this.#host.scanner.speech(this.#call, packet) || packet.arrival - this.#unheardAt < SPEECH_NOTICE_MS)
      return;
    this.#unheardAt = packet.arrival;
    this.tellFloor({ type: 'speech' });
  }
}
