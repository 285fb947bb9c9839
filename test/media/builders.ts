import {
  type CodecName,
  FRAME_BITS,
  RTP_CLOCK_RATE,
  type SpeechFormat,
} from '../../src/common/speech-format.ts';
import { nativeCodecs } from '../../src/device/codecs.ts';
import { NO_DATA } from '../../src/media/amr-payload.ts';
import { type BurstReport, JitterBuffer } from '../../src/media/jitter-buffer.ts';
import { type Codecs, FRAME_SAMPLES, type SpeechFrame } from '../../src/media/ports.ts';
import { type SpeechPacket, SpeechStream } from '../../src/media/speech-stream.ts';
import { joinSound } from '../support/fake-audio.ts';
import { SimulatedNetwork } from '../support/simulated-network.ts';

export const WIDEBAND: SpeechFormat = { codec: 'AMR-WB', payloadType: 97, octetAligned: false };
export const NARROWBAND: SpeechFormat = { codec: 'AMR', payloadType: 96, octetAligned: false };
export const aligned = (format: SpeechFormat): SpeechFormat => ({ ...format, octetAligned: true });

export const MESSAGE = 'Engine one to command. Fire on the second floor, we are going in now.';

export const range = (count: number, from = 0) => Array.from({ length: count }, (_, index) => from + index);

export const silence = (ms: number) => new Int16Array(16 * ms);

export const tone = (ms: number, hertz = 200) =>
  silence(ms).map((_, at) => 8000 * Math.cos((2 * Math.PI * hertz * at) / 16_000));

const bytes = (pcm: Int16Array) => Buffer.from(pcm.buffer, pcm.byteOffset, pcm.byteLength);
export const contains = (heard: Int16Array, part: Int16Array) => bytes(heard).includes(bytes(part));

/** A frame that carries a number instead of sound. */
export function numbered(number: number, codec: CodecName = 'AMR-WB', type = 2): SpeechFrame {
  const bits = new Uint8Array(Math.ceil((FRAME_BITS[codec][type] ?? 0) / 8));
  bits.set([number >> 8, number & 0xff]);
  return { type, bits };
}

export const numberOf = ({ bits }: SpeechFrame) => ((bits[0] ?? 0) << 8) | (bits[1] ?? 0);

/** Decodes a numbered frame to noise of its own, which can be neither a pause nor compressed. */
export class NumberCodecs implements Codecs {
  /** For each decoder, the numbers it was given. */
  readonly decoded: number[][] = [];
  open = 0;

  static sound(number: number) {
    let state = number + 1;
    return new Int16Array(FRAME_SAMPLES).map(() => {
      state = Math.imul(state, 1_664_525) + 1_013_904_223;
      return state >> 18;
    });
  }

  encoder(): never {
    throw new Error('These codecs only decode');
  }

  decoder() {
    const numbers: number[] = [];
    this.decoded.push(numbers);
    this.open++;
    return {
      decode(frame: SpeechFrame | undefined) {
        if (!frame || frame.type > 8) return new Int16Array(FRAME_SAMPLES);
        numbers.push(numberOf(frame));
        return NumberCodecs.sound(numberOf(frame));
      },
      close: () => void this.open--,
    };
  }
}

export function encode(pcm: Int16Array, codec: CodecName = 'AMR-WB', dtx = false): SpeechFrame[] {
  const encoder = nativeCodecs.encoder(codec, { dtx });
  const frames = range(Math.floor(pcm.length / FRAME_SAMPLES)).map((n) =>
    encoder.encode(pcm.slice(n * FRAME_SAMPLES, (n + 1) * FRAME_SAMPLES), codec === 'AMR' ? 7 : 8),
  );
  encoder.close();
  return frames;
}

export function decode(frames: readonly SpeechFrame[], codec: CodecName = 'AMR-WB'): Int16Array {
  const decoder = nativeCodecs.decoder(codec);
  const pcm = joinSound(frames.map((frame) => decoder.decode(frame)));
  decoder.close();
  return pcm;
}

export interface BurstShape {
  ssrc?: number;
  sequence?: number;
  timestamp?: number;
  at?: number;
  perPacket?: number;
  codec?: CodecName;
}

/** The frames as packets that arrive evenly from `at`. Empty packets are not sent. */
export function burst(frames: readonly SpeechFrame[], shape: BurstShape = {}): SpeechPacket[] {
  const { ssrc = 1, sequence = 100, timestamp = 5000, at = 0, perPacket = 1, codec = 'AMR-WB' } = shape;
  return range(Math.ceil(frames.length / perPacket))
    .map((n) => ({ ms: 20 * n * perPacket, frames: frames.slice(n * perPacket, (n + 1) * perPacket) }))
    .filter((packet) => packet.frames.some(({ type }) => type !== NO_DATA))
    .map((packet, n) => ({
      ssrc,
      codec,
      cmr: 15,
      frames: packet.frames,
      marker: n === 0,
      sequence: (sequence + n) & 0xffff,
      timestamp: (timestamp + (packet.ms * RTP_CLOCK_RATE[codec]) / 1000) >>> 0,
      arrival: at + packet.ms,
    }));
}

export const numberedBurst = (numbers: number[], shape?: BurstShape) =>
  burst(
    numbers.map((number) => numbered(number, shape?.codec)),
    shape,
  );

export const delayed = (packets: SpeechPacket[], delay: (index: number, packet: SpeechPacket) => number) =>
  packets.map((packet, index) => ({ ...packet, arrival: packet.arrival + delay(index, packet) }));

/** Nothing arrives for `ms` from `from`, and then it all does. */
export const stalled = (packets: SpeechPacket[], from: number, ms: number) =>
  delayed(packets, (_, { arrival }) => (arrival >= from ? Math.max(0, from + ms - arrival) : 0));

/** Runs a jitter buffer against a perfect speaker until all is played. `ends` are calls of `endOfBurst`. */
export function playOut(packets: SpeechPacket[], codecs: Codecs, ends: number[] = []) {
  const reports: (BurstReport & { overAt: number })[] = [];
  const events = [...packets, ...ends.map((arrival) => ({ arrival }))].sort((a, b) => a.arrival - b.arrival);
  const chunks = [];
  let now = 0;
  let next = 0;
  const buffer = new JitterBuffer(codecs, (report) => reports.push({ ...report, overAt: now }));
  while (next < events.length || !buffer.empty) {
    for (let event = events[next]; event && event.arrival <= now; event = events[++next]) {
      if ('ssrc' in event) buffer.push(event);
      else buffer.endOfBurst(event.arrival);
    }
    const pcm = buffer.pull(now);
    if (pcm) chunks.push(pcm);
    now = pcm ? now + pcm.length / 16 : (events[next]?.arrival ?? now);
  }
  return { reports, heard: joinSound(chunks) };
}

export function targetOf(
  stream: SpeechStream,
  address: string,
  formats: SpeechFormat[],
  framesPerPacket = 1,
) {
  const { rtp, rtcp } = stream.ports;
  return { formats, framesPerPacket, rtp: { address, port: rtp }, rtcp: { address, port: rtcp } };
}

/** Two streams on a simulated network, set up to talk to each other. */
export async function link(formats = [WIDEBAND], framesPerPacket = 1) {
  const network = new SimulatedNetwork();
  const near = await SpeechStream.open(network.host('127.0.0.2'), '127.0.0.2', 'near@example.org');
  const far = await SpeechStream.open(network.host('127.0.0.3'), '127.0.0.3', 'far@example.org');
  const toFar = targetOf(far, '127.0.0.3', formats, framesPerPacket);
  const toNear = targetOf(near, '127.0.0.2', formats, framesPerPacket);
  near.configure(toFar);
  far.configure(toNear);
  return { network, clock: network.clock, near, far, toFar, toNear };
}

export function collect(stream: SpeechStream) {
  const packets: SpeechPacket[] = [];
  const detach = stream.attach((packet) => packets.push(packet));
  return { packets, detach, numbers: () => packets.flatMap(({ frames }) => frames.map(numberOf)) };
}
