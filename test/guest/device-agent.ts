// Runs in the guest, and lends the host the device layer.
import { execSync } from 'node:child_process';
import { systemClock } from '../../src/common/clock.ts';
import { silentLog } from '../../src/common/log.ts';
import type { CodecName } from '../../src/common/speech-format.ts';
import { nativeCodecs } from '../../src/device/codecs.ts';
import { type GpioSettings, gpioInput } from '../../src/device/gpio.ts';
import { checkAlsa, openMicrophone, openSpeaker, probeAlsa } from '../../src/device/sound.ts';
import { nativeSrtp } from '../../src/device/srtp.ts';
import { kernelChanges } from '../../src/device/system-changes.ts';
import type { OpenInput } from '../../src/radio/ports.ts';
import type { SrtpKeys } from '../../src/srtp/keys.ts';
import { join, melody, notesIn, play, record } from '../device/signals.ts';
import { serve } from './serve.ts';

const inputs: { input: OpenInput; levels: boolean[]; losses: string[] }[] = [];
const changes: string[] = [];
let microphone: ReturnType<typeof openMicrophone>;
let speaker: ReturnType<typeof openSpeaker>;
let recording: ReturnType<typeof record>;

const methods = {
  shell: (command: string) => execSync(command, { encoding: 'utf8' }),

  /** Returns the input's number. */
  async openLine(settings: GpioSettings, user = 0) {
    const levels: boolean[] = [];
    const losses: string[] = [];
    process.seteuid?.(user);
    try {
      const input = await gpioInput(settings).open({
        edge: () => levels.push(input.active()),
        lost: (error) => losses.push(error.message),
      });
      return inputs.push({ input, levels, losses }) - 1;
    } finally {
      process.seteuid?.(0);
    }
  },
  /** The input takes the next number once it has opened. */
  openWhenAvailable(settings: GpioSettings) {
    const stop = gpioInput(settings).whenAvailable(() => {
      methods.openLine(settings).then(stop, (error) => console.log(String(error)));
    });
  },
  active: (id: number) => inputs[id]?.input.active(),
  /** The level read at each edge. */
  levels: (id: number) => inputs[id]?.levels,
  losses: (id: number) => inputs[id]?.losses,
  closeLines() {
    for (const { input } of inputs) input.close();
  },

  watchChanges: () => void kernelChanges(silentLog)((change) => changes.push(change)),
  changes: () => [...new Set(changes)],

  probeAlsa,
  checkAlsa,
  /** The state of each device thread, and how often it has run. */
  soundThreads: () =>
    methods.shell(
      `grep -hE '^State|ctxt' $(grep -lE '^Name:.(capture|playback)' /proc/${process.pid}/task/*/status)`,
    ),
  openSound(capture: string, playback: string) {
    microphone = openMicrophone(capture, systemClock);
    speaker = openSpeaker(playback, systemClock);
  },
  closeSound() {
    microphone.close();
    speaker.close();
  },
  press() {
    recording = record(microphone);
  },
  release: () => recording.stop(),
  play: async (notes: number[], ms: number) => (await play(speaker, melody(notes, ms)).ended)?.message,
  recorded: () => ({ parts: recording.parts.length, errors: recording.errors.map(({ message }) => message) }),
  heard: () => notesIn(recording.pcm()),

  /** An RTP packet in hex, protected, and then unprotected again. */
  throughSrtp(keys: SrtpKeys, packet: string) {
    const sealed = nativeSrtp.open(keys, 'send').rtp(Buffer.from(packet, 'hex'));
    return [sealed, sealed && nativeSrtp.open(keys, 'receive').rtp(sealed)].map((each) =>
      each?.toString('hex'),
    );
  },

  throughCodec(codec: CodecName, notes: number[]) {
    const [encoder, decoder] = [nativeCodecs.encoder(codec, { dtx: false }), nativeCodecs.decoder(codec)];
    const pcm = melody(notes, 200);
    const frames = Array.from({ length: pcm.length / 320 }, (_, i) => pcm.subarray(i * 320, (i + 1) * 320));
    return notesIn(join(frames.map((frame) => decoder.decode(encoder.encode(frame, 7)))));
  },
};

export type DeviceAgent = typeof methods;

serve(methods);
