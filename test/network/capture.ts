import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import type { Host } from './sandbox.ts';
import { until } from './until.ts';

/** One row of cells for each frame that passes the filter. */
export type Frames = (filter: string, fields: string) => Promise<string[][]>;

/**
 * Records all that enters or leaves the host. Gives the means to stop, and then to ask tshark about it.
 * The kernel hands packets over in batches, so stopping waits for a frame that passes `last`.
 */
export async function capture(host: Host): Promise<(last: string) => Promise<Frames>> {
  const file = join(host.folder, 'capture.pcap');
  const dumpcap = await host.start(['dumpcap', '-q', '-i', 'any', '-f', 'not host 127.0.0.1', '-w', file]);
  await dumpcap.printed(/File: /);
  const frames: Frames = async (filter, fields) => {
    const columns = fields.split(' ').flatMap((field) => ['-e', field]);
    const args = ['-n', '-r', file, '-Y', filter, '-T', 'fields', ...columns];
    const lines = (await promisify(execFile)('tshark', args)).stdout.split('\n');
    return lines.filter(Boolean).map((line) => line.split('\t'));
  };
  return async (last) => {
    // A file that is being written may end in mid-packet.
    await until(last, async () => (await frames(last, 'frame.number').catch(() => [])).length > 0, 250);
    await dumpcap.kill('SIGTERM');
    return frames;
  };
}
