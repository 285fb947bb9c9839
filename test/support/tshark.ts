import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import type { Packet } from './simulated-network.ts';

/** A pcap file of the packets as UDP over IPv4. It lasts until the end of the test. */
export function capture(packets: Packet[]) {
  const records = packets.map(({ at, from, to, data }) => {
    const head = Buffer.alloc(16 + 28);
    const length = 28 + data.length;
    for (const [n, word] of [
      Math.floor(at / 1000),
      Math.floor((at % 1000) * 1000),
      length,
      length,
    ].entries()) {
      head.writeUInt32BE(word, 4 * n);
    }
    head.set([0x45, 0, length >> 8, length & 0xff, 0, 0, 0, 0, 64, 17], 16);
    head.set(`${from.address}.${to.address}`.split('.').map(Number), 28);
    for (const [n, half] of [from.port, to.port, length - 20].entries()) head.writeUInt16BE(half, 36 + 2 * n);
    return Buffer.concat([head, data]);
  });
  const folder = mkdtempSync(join(tmpdir(), 'talkburst-tshark-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const file = join(folder, 'capture.pcap');
  const header = Buffer.from('a1b2c3d40002000400000000000000000000ffff00000065', 'hex');
  writeFileSync(file, Buffer.concat([header, ...records]));
  return file;
}

/** One row of cells for each frame that passes the filter. */
export function tshark(file: string, options: string[], filter: string, fields: string) {
  const columns = fields.split(' ').flatMap((field) => ['-e', field]);
  const args = ['-n', '-r', file, ...options, '-Y', filter, '-T', 'fields', ...columns];
  const text = execFileSync('tshark', args, { encoding: 'utf8', stdio: 'pipe' });
  return text
    .split('\n')
    .filter(Boolean)
    .map((line) => line.split('\t'));
}

export const COMPLAINTS = '_ws.malformed || _ws.expert.severity >= "warning"';
