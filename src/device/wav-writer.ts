import { close, closeSync, constants, openSync, write, writeSync } from 'node:fs';
import { promisify } from 'node:util';
import { UserError } from '../common/errors.ts';
import { SAMPLE_RATE } from '../media/ports.ts';
import { fileProblem } from './system-error.ts';

const HEADER_BYTES = 44;
const MOST_DATA_BYTES = 2 ** 32 - HEADER_BYTES;
const MOST_WAITING_SECONDS = 60;

/** The header for this much 16 kHz mono 16-bit sound. */
export function wavHeader(dataBytes: number): Buffer {
  const header = Buffer.alloc(HEADER_BYTES);
  header.write('RIFF', 0);
  header.writeUInt32LE(HEADER_BYTES - 8 + dataBytes, 4);
  header.write('WAVEfmt ', 8);
  header.writeUInt32LE(16, 16);
  header.writeUInt16LE(1, 20); // PCM
  header.writeUInt16LE(1, 22); // channels
  header.writeUInt32LE(SAMPLE_RATE, 24);
  header.writeUInt32LE(SAMPLE_RATE * 2, 28); // bytes a second
  header.writeUInt16LE(2, 32); // bytes a frame
  header.writeUInt16LE(16, 34); // bits a sample
  header.write('data', 36);
  header.writeUInt32LE(dataBytes, 40);
  return header;
}

/** A growing WAV file that is valid after every write, so a killed process leaves one that plays. */
export class WavWriter {
  readonly #path: string;
  readonly #descriptor: number;
  readonly #waiting: Uint8Array[] = [];
  #takenBytes = 0;
  #writtenBytes = 0;
  #writing: Promise<void> | undefined;
  #closing: Promise<void> | undefined;
  /** Of a write in the background, for the next append to throw. */
  #failure: unknown;

  /** Replaces the file at `path`. This alone waits for the disk, so it is for start-up. */
  constructor(path: string) {
    this.#path = path;
    const { O_WRONLY, O_CREAT, O_TRUNC, O_NONBLOCK } = constants;
    let descriptor: number | undefined;
    try {
      descriptor = openSync(path, O_WRONLY | O_CREAT | O_TRUNC | O_NONBLOCK);
      writeSync(descriptor, wavHeader(0), 0, HEADER_BYTES, 0);
    } catch (error) {
      if (descriptor !== undefined) closeSync(descriptor);
      throw this.#unwritable(error, 'Give a file in a folder that exists and that this user may write to.');
    }
    this.#descriptor = descriptor;
  }

  append(pcm: Int16Array): void {
    const problem = this.#failure ?? this.#refusal(this.#takenBytes + pcm.byteLength);
    this.#failure = undefined;
    if (problem) throw this.#unwritable(problem, 'Free some space, or restart with another file.');
    this.#takenBytes += pcm.byteLength;
    this.#waiting.push(new Uint8Array(pcm.slice().buffer));
    this.#writing ??= this.#writeWaiting();
  }

  /** Resolves once all that was appended is in the file, or has failed. */
  close(): Promise<void> {
    this.#closing ??= Promise.resolve(this.#writing)
      .then(() => promisify(close)(this.#descriptor))
      .catch(() => {});
    return this.#closing;
  }

  #refusal(total: number): string | undefined {
    if (this.#closing) return 'it is closed';
    if (total > MOST_DATA_BYTES) return 'it has reached the 4 GiB that WAV allows';
    const behind = total - this.#writtenBytes > MOST_WAITING_SECONDS * SAMPLE_RATE * 2;
    return behind && this.#writing ? `its disk is ${MOST_WAITING_SECONDS} s behind` : undefined;
  }

  async #writeWaiting(): Promise<void> {
    do {
      const sound = Buffer.concat(this.#waiting.splice(0));
      try {
        await this.#write(sound, HEADER_BYTES + this.#writtenBytes);
        await this.#write(wavHeader(this.#writtenBytes + sound.length), 0);
        this.#writtenBytes += sound.length;
      } catch (error) {
        this.#takenBytes -= sound.length;
        this.#failure = error;
      }
    } while (this.#waiting.length > 0);
    this.#writing = undefined;
  }

  async #write(bytes: Uint8Array, position: number): Promise<void> {
    for (let done = 0; done < bytes.length; ) {
      const left = bytes.length - done;
      done += (await promisify(write)(this.#descriptor, bytes, done, left, position + done)).bytesWritten;
    }
  }

  #unwritable(error: unknown, fix: string): UserError {
    return new UserError(`The sound file ${this.#path} cannot be written: ${fileProblem(error)}.`, fix);
  }
}
