import type { SpeechFormat } from '../../src/common/speech-format.ts';
import { nativeCodecs } from '../../src/device/codecs.ts';
import { type BurstReport, ListenPath } from '../../src/media/listen-path.ts';
import type { Codecs } from '../../src/media/ports.ts';
import { SpeechStream } from '../../src/media/speech-stream.ts';
import { type TalkOptions, TalkPath } from '../../src/media/talk-path.ts';
import { RecordingSpeaker, ScriptedMicrophone } from '../../test/support/fake-audio.ts';
import { SimulatedNetwork } from '../../test/support/simulated-network.ts';

export const TALKER = '127.0.0.2';
const LISTENER = '127.0.0.3';
const ONE_WAY_MS = 30;
const FORMAT: SpeechFormat = { codec: 'AMR-WB', payloadType: 97, octetAligned: false, maxRedMs: 100 };

/** A microphone to a speaker, over RTP and RTCP on a simulated network. */
export async function voicePath(options: TalkOptions, codecs: Codecs = nativeCodecs) {
  const network = new SimulatedNetwork();
  network.delay = ONE_WAY_MS;
  const { clock } = network;
  const near = await SpeechStream.open(network.host(TALKER), TALKER, 'talker');
  const far = await SpeechStream.open(network.host(LISTENER), LISTENER, 'listener');
  const towards = ({ ports }: SpeechStream, address: string) => ({
    formats: [FORMAT],
    framesPerPacket: 1,
    rtp: { address, port: ports.rtp },
    rtcp: { address, port: ports.rtcp },
  });
  near.configure(towards(far, LISTENER));
  far.configure(towards(near, TALKER));

  const failed = (error: Error): never => {
    throw error;
  };
  const reports: BurstReport[] = [];
  const speaker = new RecordingSpeaker(clock);
  const listen = new ListenPath(
    { clock, speaker, codecs },
    { played: (report) => reports.push(report), failed },
  );
  listen.listen(far, () => {});
  const microphone = new ScriptedMicrophone(clock, new Int16Array(0));
  const talk = new TalkPath({ clock, microphone, codecs }, options);

  /** The button is down for exactly as long as `said` lasts. Returns what was heard of it. */
  const say = (said: Int16Array, grantMs: number): Int16Array => {
    const heldMs = said.length / 16;
    microphone.pcm = said;
    speaker.clear();
    talk.open({ drained: () => clock.after(ONE_WAY_MS, () => listen.endOfBurst()), failed });
    clock.after(grantMs, () => talk.transmit(near));
    clock.after(heldMs, () => talk.finish());
    clock.advance(grantMs + heldMs + 1000);
    return speaker.heard;
  };
  return { network, reports, say, speechPort: near.ports.rtp };
}
