/** Covers the unevenness of the socket and of the page's own thread. */
const HEAD_START_S = 0.08;
const LONGEST_BACKLOG_S = 0.6;

/** Plays frames back to back, one queue for each radio. */
export class Speakers {
  readonly #rate: number;
  readonly #ends = new Map<number, number>();
  #context: AudioContext | undefined;

  constructor(rate: number) {
    this.#rate = rate;
  }

  /** A browser makes sound only after a click. */
  allow(): void {
    // At the frames' own rate, or each would be resampled alone and click at its edges.
    this.#context ??= new AudioContext({ sampleRate: this.#rate });
    void this.#context.resume();
  }

  play(radio: number, pcm: Int16Array): void {
    const context = this.#context;
    const end = this.#ends.get(radio) ?? 0;
    if (!context || pcm.length === 0 || end > context.currentTime + LONGEST_BACKLOG_S) return;
    const buffer = context.createBuffer(1, pcm.length, this.#rate);
    buffer.getChannelData(0).set(Float32Array.from(pcm, (sample) => sample / 32_768));
    const source = new AudioBufferSourceNode(context, { buffer });
    const start = end > context.currentTime ? end : context.currentTime + HEAD_START_S;
    source.connect(context.destination);
    source.start(start);
    this.#ends.set(radio, start + buffer.duration);
  }
}

/** Gives how to close it again. Rejects if there is none, or the user says no. */
export async function openMicrophone(rate: number, hear: (frame: ArrayBuffer) => void): Promise<() => void> {
  const stream = await navigator.mediaDevices.getUserMedia({ audio: { channelCount: 1 } });
  const context = new AudioContext();
  const close = (): void => {
    for (const track of stream.getTracks()) track.stop();
    void context.close();
  };
  try {
    await context.audioWorklet.addModule('worklet.js');
    const framer = new AudioWorkletNode(context, 'framer', { processorOptions: { rate } });
    framer.port.onmessage = ({ data }) => hear(data);
    context.createMediaStreamSource(stream).connect(framer).connect(context.destination);
  } catch (error) {
    close();
    throw error;
  }
  return close;
}
