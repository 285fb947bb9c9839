import type { CodecName, SpeechFormat } from '../common/speech-format.ts';
import { chooseMode, highestFitting } from './amr-mode.ts';
import { isSpeech, NO_DATA } from './amr-payload.ts';
import type { Codecs, SpeechEncoder } from './ports.ts';
import { FRAME_MS } from './ports.ts';
import { type OutgoingPacket, Repeater } from './redundancy.ts';

export interface TalkOptions {
  /** Send only comfort-noise updates in pauses. */
  readonly dtx: boolean;
  /** A ceiling in kbit/s. By default the highest mode agreed is used. */
  readonly bitrate?: number | undefined;
  /** Repeat frames, within the format's `maxRedMs`, while the other end reports loss. On unless false. */
  readonly redundancy?: boolean | undefined;
}

/** What the other end's packets and reports ask of us. */
interface Feedback {
  readonly requestedMode: number | undefined;
  readonly repeats: number;
  /** What its bandwidth allows in one packet. */
  readonly maxPayloadBytes?: number | undefined;
}

/** Under a bandwidth limit, repeats are paid for with a lower mode (TS 26.114 9.2). */
function withinLimit(
  format: SpeechFormat,
  frames: number,
  wanted: number,
  bytes: number | undefined,
): { repeats: number; mode: number } {
  if (bytes === undefined) return { repeats: wanted, mode: Number.POSITIVE_INFINITY };
  for (let repeats = wanted; repeats >= 0; repeats--) {
    const mode = highestFitting(format, frames * (1 + repeats), bytes);
    if (mode !== undefined) return { repeats, mode };
  }
  return { repeats: 0, mode: 0 };
}

/** Codes the sound of one burst and groups the frames into packets. */
export class BurstEncoder {
  readonly #codecs: Codecs;
  readonly #options: TalkOptions;
  #coder: { codec: CodecName; encoder: SpeechEncoder; repeater: Repeater; mode?: number } | undefined;
  #frames = 0;
  #inTalkspurt = false;

  constructor(codecs: Codecs, options: TalkOptions) {
    this.#codecs = codecs;
    this.#options = options;
  }

  /** How many have been coded. */
  get frames(): number {
    return this.#frames;
  }

  /** One packet as a rule; none in a DTX pause; another where a talkspurt begins, to carry its marker. */
  encode(sound: readonly Int16Array[], format: SpeechFormat, feedback: Feedback): OutgoingPacket[] {
    const { codec } = format;
    const { dtx, bitrate, redundancy = true } = this.#options;
    const maxRedMs = (redundancy && format.maxRedMs) || 0;
    const wanted = Math.min(feedback.repeats, Math.floor(maxRedMs / (FRAME_MS * sound.length)));
    const { repeats, mode } = withinLimit(format, sound.length, wanted, feedback.maxPayloadBytes);
    const limits = { request: Math.min(feedback.requestedMode ?? mode, mode), bitrate };
    if (this.#coder?.codec !== codec) {
      this.close();
      this.#coder = { codec, encoder: this.#codecs.encoder(codec, { dtx }), repeater: new Repeater() };
    }
    const coder = this.#coder;

    const packets: OutgoingPacket[] = [];
    for (const pcm of sound) {
      const first = this.#frames++;
      coder.mode = chooseMode(format, limits, first, coder.mode);
      const frame = coder.encoder.encode(pcm, coder.mode);
      const speech = isSpeech(codec, frame);
      const marker = first === 0 || (speech && !this.#inTalkspurt);
      this.#inTalkspurt = speech;
      const open = packets.at(-1);
      if (open && !marker) open.frames.push(frame);
      else if (frame.type !== NO_DATA) packets.push({ first, marker, frames: [frame] });
    }
    // RFC 4867 4.3.2: no empty frames at the end of a packet.
    for (const { frames } of packets) while (frames.at(-1)?.type === NO_DATA) frames.pop();
    if (!maxRedMs) return packets;
    return packets.map((packet) => coder.repeater.widen(packet, repeats, maxRedMs));
  }

  close(): void {
    this.#coder?.encoder.close();
    this.#coder = undefined;
  }
}
