// Runs on the browser's audio thread, whose globals TypeScript's DOM library does not have.
declare const sampleRate: number;
declare class AudioWorkletProcessor {
  readonly port: MessagePort;
}
declare function registerProcessor(name: string, processor: unknown): void;

/** Hands the page the microphone's sound as 16-bit frames of 20 ms, at the radio's rate. */
class Framer extends AudioWorkletProcessor {
  readonly #rate: number;
  readonly #frame: Int16Array;
  #filled = 0;
  #sum = 0;
  #count = 0;
  #phase = 0;

  constructor({ processorOptions }: { processorOptions: { rate: number } }) {
    super();
    this.#rate = processorOptions.rate;
    this.#frame = new Int16Array(this.#rate / 50);
  }

  /** Averages down to the rate, since Firefox will not record into a context at any rate but the card's. */
  process(inputs: Float32Array[][]): boolean {
    for (const sample of inputs[0]?.[0] ?? []) {
      this.#sum += sample;
      this.#count++;
      this.#phase += this.#rate;
      if (this.#phase < sampleRate) continue;
      for (; this.#phase >= sampleRate; this.#phase -= sampleRate) this.#add(this.#sum / this.#count);
      this.#sum = this.#count = 0;
    }
    return true;
  }

  #add(sample: number): void {
    this.#frame[this.#filled++] = 32_767 * Math.max(-1, Math.min(1, sample));
    if (this.#filled < this.#frame.length) return;
    this.port.postMessage(this.#frame.buffer);
    this.#filled = 0;
  }
}

registerProcessor('framer', Framer);

export {};
