// A disk image as a card in a reader: standard tools only, and nothing mounted.
import { closeSync, openSync, readSync, writeFileSync, writeSync } from 'node:fs';
import { tool } from '../../scripts/image/tools.mjs';

const PARTITIONS = ['boot', 'A', 'B', 'data'] as const;
type Partition = (typeof PARTITIONS)[number];

export class Card {
  readonly path: string;

  constructor(path: string) {
    this.path = path;
  }

  bytes(position: number, length: number) {
    const file = openSync(this.path, 'r');
    const bytes = Buffer.alloc(length);
    readSync(file, bytes, 0, length, position);
    closeSync(file);
    return bytes;
  }

  overwrite(position: number, bytes: Buffer) {
    const file = openSync(this.path, 'r+');
    writeSync(file, bytes, 0, bytes.length, position);
    closeSync(file);
  }

  /** From the MBR. */
  partition(name: Partition) {
    const entry = this.bytes(446 + 16 * PARTITIONS.indexOf(name), 16);
    return { type: entry[4], start: 512 * entry.readUInt32LE(8), size: 512 * entry.readUInt32LE(12) };
  }

  contents(name: Partition) {
    const { start, size } = this.partition(name);
    return this.bytes(start, size);
  }

  #fat(program: string, ...args: string[]) {
    return tool([program, '-i', `${this.path}@@${this.partition('boot').start}`, ...args]);
  }

  list = () => this.#fat('mdir', '-b', '::').replaceAll('::/', '').trim().split('\n');
  read = (name: string) => this.#fat('mtype', `::${name}`);
  remove = (name: string) => this.#fat('mdel', `::${name}`);
  copyIn = (file: string, name: string) => this.#fat('mcopy', '-o', file, `::${name}`);
  copyOut = (name: string, file: string) => this.#fat('mcopy', '-n', `::${name}`, file);

  write(name: string, text: string) {
    writeFileSync(`${this.path}.file`, text);
    this.copyIn(`${this.path}.file`, name);
  }

  /** How e2fsprogs names a partition of an image. */
  ext4 = (name: Partition) => `${this.path}?offset=${this.partition(name).start}`;
  debugfs = (name: Partition, request: string) => tool(['debugfs', '-w', '-R', request, this.ext4(name)]);
}
