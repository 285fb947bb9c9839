import { type CodecName, RTP_CLOCK_RATE } from '../common/speech-format.ts';
import type { SpeechFrame } from './ports.ts';
import { timestampAhead } from './rtp.ts';

/** An RTP packet of speech, unpacked. */
export interface SpeechPacket {
  readonly ssrc: number;
  readonly sequence: number;
  readonly timestamp: number;
  readonly marker: boolean;
  readonly codec: CodecName;
  readonly frames: readonly SpeechFrame[];
  /** The sender's codec mode request; 15 is none. */
  readonly cmr: number;
  /** When it reached the socket, on the monotonic clock. */
  readonly arrival: number;
}

/** By their timestamps, how many milliseconds after `earlier` began does `packet` begin? */
export const mediaMsAfter = (packet: SpeechPacket, earlier: SpeechPacket): number =>
  (timestampAhead(packet.timestamp, earlier.timestamp) * 1000) / RTP_CLOCK_RATE[packet.codec];
