import { NO_DATA } from './amr-payload.ts';
import { BurstPlayer, type BurstReport } from './burst-player.ts';
import type { Scaled } from './delay-steering.ts';
import { LinkDelay } from './link-delay.ts';
import { type Codecs, FRAME_MS, FRAME_SAMPLES } from './ports.ts';
import type { SpeechPacket } from './speech-packet.ts';

export type { BurstReport };

/** A burst that nobody ended is given up after this much nothing. What comes later plays as a new one. */
const LONGEST_STALL_MS = 2000;
/** How long, beyond one packet's time, an ended burst waits for stragglers. */
const LATE_PACKET_WAIT_MS = 60;
/** Speech still coming this long after its end was announced had overtaken the announcement. */
const MISTAKEN_END_MS = 300;
/** A silence that, with other signs, parts two bursts of one talker. Longer than between SID frames. */
const BETWEEN_BURSTS_MS = 300;
/** How long after its last packet a played burst still recognises duplicates. */
const REMEMBER_MS = 3000;
const MOST_FRAMES = 30_000 / FRAME_MS;
const MOST_BURSTS = 16;

/** What a packet turned out to be. */
type Arrival = 'first' | 'more' | 'straggler' | 'dropped';

interface Burst {
  readonly player: BurstPlayer;
  endedAt?: number | undefined;
}

/** Sorts packets into talk bursts and plays them one after another, at the pace of whoever pulls. */
export class JitterBuffer {
  readonly #codecs: Codecs;
  readonly #played: (report: BurstReport) => void;
  readonly #link = new LinkDelay();
  readonly #scaled: Scaled = { addedMs: 0, removedMs: 0 };
  #bursts: Burst[] = [];
  #previous: Burst | undefined;

  constructor(codecs: Codecs, played: (report: BurstReport) => void) {
    this.#codecs = codecs;
    this.#played = played;
  }

  get empty(): boolean {
    return this.#bursts.length === 0;
  }

  /** Frames waiting to be played. */
  get size(): number {
    return this.#bursts.reduce((sum, { player }) => sum + player.frames.size, 0);
  }

  /** For measuring: the sound decoded and not yet pulled, and all time scaling so far. */
  get progress(): Scaled & { queuedMs: number } {
    return { ...this.#scaled, queuedMs: this.#bursts[0]?.player.queuedMs ?? 0 };
  }

  push(packet: SpeechPacket): Arrival {
    // When full it is the newest speech that goes, so what is heard is whole.
    if (this.size + packet.frames.length > MOST_FRAMES) return 'dropped';
    if (packet.frames.every(({ type }) => type === NO_DATA)) return 'dropped';

    const burst = this.#bursts.findLast((candidate) => sameTalker(candidate, packet));
    if (burst && !beginsAnother(burst, packet)) {
      const ahead = burst.player.frames.standing(packet) !== 'behind';
      burst.player.frames.add(packet);
      if (ahead && packet.arrival - (burst.endedAt ?? 0) > MISTAKEN_END_MS) burst.endedAt = undefined;
      return burst.endedAt === undefined ? 'more' : 'straggler';
    }
    if (this.#bursts.length === MOST_BURSTS || this.#tooLate(packet)) return 'dropped';
    this.#bursts.push({ player: new BurstPlayer(packet, this.#codecs, this.#link, this.#scaled) });
    return 'first';
  }

  /** The talker is done: what is here still plays, but little more is waited for. */
  endOfBurst(now: number): void {
    for (const burst of this.#bursts) burst.endedAt ??= now;
  }

  /** The next 10 to 30 ms of sound, or undefined once every burst is over. */
  pull(now: number): Int16Array | undefined {
    for (let burst = this.#bursts[0]; burst; burst = this.#bursts[0]) {
      const { player, endedAt } = burst;
      if (!this.#over(burst, now)) {
        return this.#due(burst, now)
          ? player.pull(now, endedAt !== undefined)
          : new Int16Array(FRAME_SAMPLES / 2);
      }
      this.#previous = this.#bursts.shift();
      player.close();
      this.#played(player.report());
    }
    return undefined;
  }

  /** Discards everything unplayed. What was learnt of the link is kept. */
  clear(): void {
    for (const { player } of this.#bursts) player.close();
    this.#bursts = [];
  }

  #due(burst: Burst, now: number): boolean {
    return burst.player.due(now, burst.endedAt !== undefined || burst !== this.#bursts.at(-1));
  }

  #over({ player, endedAt }: Burst, now: number): boolean {
    const { dryMs } = player;
    if (dryMs === undefined) return false;
    const next = this.#bursts[1];
    if (next && this.#due(next, now)) return true;
    const packetMs = player.frames.furthest.frames.length * FRAME_MS;
    if (endedAt === undefined) return dryMs >= LONGEST_STALL_MS;
    return dryMs >= LATE_PACKET_WAIT_MS && now - endedAt >= LATE_PACKET_WAIT_MS + packetMs;
  }

  /** A repeat of the burst just played, or a straggler of it when the next talker has begun. */
  #tooLate(packet: SpeechPacket): boolean {
    const previous = this.#previous;
    if (!previous || !sameTalker(previous, packet) || beginsAnother(previous, packet)) return false;
    const { frames } = previous.player;
    if (packet.arrival - frames.furthest.arrival > REMEMBER_MS) return false;
    return frames.standing(packet) === 'behind' || (!this.empty && !packet.marker);
  }
}

function sameTalker({ player }: Burst, { ssrc, codec }: SpeechPacket): boolean {
  return player.frames.furthest.ssrc === ssrc && player.frames.furthest.codec === codec;
}

/** The marker alone will not do: it may be lost, and it also follows every DTX pause. */
function beginsAnother({ player: { frames }, endedAt }: Burst, packet: SpeechPacket): boolean {
  const { furthest } = frames;
  const silenceMs = packet.arrival - furthest.arrival - furthest.frames.length * FRAME_MS;
  const silence = silenceMs > BETWEEN_BURSTS_MS;
  const ended = endedAt !== undefined;
  switch (frames.standing(packet)) {
    case 'jump':
      return ended || silence;
    case 'behind':
      // Some senders number every burst from the same start.
      return packet.marker && silence;
    case 'ahead':
      if (frames.holeBefore(packet) * FRAME_MS > BETWEEN_BURSTS_MS) return ended || packet.marker;
      // A packet that repeats the first frame repeats its marker.
      if (frames.holeBefore(packet) < 0 && !silence) return false;
      // With no hole, a marker after silence is a sender whose timestamp stood still between bursts.
      return packet.marker && (ended || silence);
  }
}
