import { nativeCodecs } from '../../src/device/codecs.ts';
import { NO_MODE_REQUEST } from '../../src/media/amr-payload.ts';
import { JitterBuffer } from '../../src/media/jitter-buffer.ts';
import { type Codecs, FRAME_MS, FRAME_SAMPLES, type SpeechFrame } from '../../src/media/ports.ts';
import { SAMPLES_PER_MS } from '../../src/media/sound-queue.ts';
import type { Played } from './measures.ts';
import type { Sent } from './schedule.ts';
import type { Speech } from './speech.ts';

/**
 * Plays the packets through our buffer into a perfect speaker. The floor goes idle as a burst's last
 * packet arrives. Concealment is counted here, as the time that frames and scaling do not account for.
 */
export function playOurs(packets: readonly Sent[], speech: Speech, codecs = nativeCodecs): Played[] {
  const numbers = new Map<SpeechFrame, number>();
  const played: Played[] = [];
  let now = 0;
  const watched: Codecs = {
    ...codecs,
    decoder(codec) {
      const decoder = codecs.decoder(codec);
      return {
        decode(coded) {
          const frame = coded && numbers.get(coded);
          if (frame !== undefined) note(frame);
          return decoder.decode(coded);
        },
        close: () => decoder.close(),
      };
    },
  };
  const buffer = new JitterBuffer(watched, () => {});

  let before = { addedMs: 0, removedMs: 0 };
  function note(frame: number): void {
    const { queuedMs, ...scaling } = buffer.progress;
    const added = scaling.addedMs - before.addedMs;
    const removed = scaling.removedMs - before.removedMs;
    before = scaling;
    const due = now + queuedMs;
    const last = played.at(-1) ?? { due: due - FRAME_MS, concealedMs: 0, scaledMs: 0 };
    const concealedMs = last.concealedMs + (due - last.due - FRAME_MS - added + removed);
    played.push({ frame, due, concealedMs, scaledMs: last.scaledMs + added + removed });
  }

  const lastOfBurst = new Map<number, number>();
  for (const { burst, frame } of packets)
    lastOfBurst.set(burst, Math.max(frame, lastOfBurst.get(burst) ?? 0));

  let next = 0;
  while (next < packets.length || !buffer.empty) {
    for (let sent = packets[next]; sent && sent.arrival <= now; sent = packets[++next]) {
      const { frame, burst, ...header } = sent;
      const coded = speech.frames[frame % speech.frames.length];
      if (!coded) throw new Error('There is no speech');
      const copy = { ...coded };
      numbers.set(copy, frame);
      const timestamp = frame * FRAME_SAMPLES;
      buffer.push({ ...header, ssrc: 1, codec: 'AMR-WB', cmr: NO_MODE_REQUEST, timestamp, frames: [copy] });
      if (frame === lastOfBurst.get(burst)) buffer.endOfBurst(sent.arrival);
    }
    const pcm = buffer.pull(now);
    now = pcm ? now + pcm.length / SAMPLES_PER_MS : (packets[next]?.arrival ?? now);
  }
  return played;
}
