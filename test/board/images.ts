import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { emptied, tool } from '../../scripts/image/tools.mjs';
import { root } from '../device/tools.ts';

/** Kept after the run, for its logs. */
export const workFolder = (name: string) => emptied(join(root, '.cache/board', name));

/** Runs the build as a maker does. */
export async function image(...args: string[]) {
  const child = spawn(process.execPath, [join(root, 'scripts/image.mjs'), ...args]);
  let said = '';
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (data) => {
      said += data;
    });
  }
  const [status] = await once(child, 'close');
  return { status, said };
}

export async function build(board: string, out: string, ...options: string[]) {
  const { status, said } = await image(board, '--out', out, ...options);
  if (status !== 0) throw new Error(said);
  return said;
}

/** A key and its certificate, by the command in docs/maker/image.md. */
export function makeKeys(folder: string, name: string) {
  const [key, cert] = [join(folder, `${name}.key`), join(folder, `${name}.pem`)];
  const request = 'openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc -days 7300';
  tool([...request.split(' '), '-subj', `/CN=${name}`, '-keyout', key, '-out', cert]);
  return { key, cert };
}
