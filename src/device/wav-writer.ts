import { closeSync, constants, openSync, writeSync } from 'node:fs';
import { UserError } from '../common/errors.ts';
import { SAMPLE_RATE } from '../media/ports.ts';
import { fileProblem } from './system-error.ts';

const HEADER_BYTES = 44;
const MOST_DATA_BYTES = 2 ** 32 - HEADER_BYTES;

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

/** A growing WAV file that is valid after every append, so a killed process leaves one that plays. */
export class WavWriter {
  readonly #path: string;
  #descriptor: number | undefined;
  #dataBytes = 0;

  /** Replaces the file at `path`. */
  constructor(path: string) {
    this.#path = path;
    const { O_WRONLY, O_CREAT, O_TRUNC, O_NONBLOCK } = constants;
    try {
      this.#descriptor = openSync(path, O_WRONLY | O_CREAT | O_TRUNC | O_NONBLOCK);
      this.#write(wavHeader(0), 0);
    } catch (error) {
      this.close();
      throw this.#unwritable(error, 'Give a file in a folder that exists and that this user may write to.');
    }
  }

  append(pcm: Int16Array): void {
    const total = this.#dataBytes + pcm.byteLength;
    try {
      if (total > MOST_DATA_BYTES) throw new Error('it has reached the 4 GiB that WAV allows');
      this.#write(new Uint8Array(pcm.buffer, pcm.byteOffset, pcm.byteLength), HEADER_BYTES + this.#dataBytes);
      this.#write(wavHeader(total), 0);
    } catch (error) {
      throw this.#unwritable(error, 'Free some space, or restart with another file.');
    }
    this.#dataBytes = total;
  }

  close(): void {
    if (this.#descriptor !== undefined) closeSync(this.#descriptor);
    this.#descriptor = undefined;
  }

  #write(bytes: Uint8Array, position: number): void {
    if (this.#descriptor === undefined) throw new Error('it is closed');
    for (let done = 0; done < bytes.length; ) {
      done += writeSync(this.#descriptor, bytes, done, bytes.length - done, position + done);
    }
  }

  #unwritable(error: unknown, mend: string): UserError {
    return new UserError(`The sound file ${this.#path} cannot be written: ${fileProblem(error)}.`, mend);
  }
}
