import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import type { Platform } from '../common/platform.ts';
import { FileSaver, readOrSetAside } from './file-saver.ts';
import { DiskFile } from './stored-file.ts';

const fileIn = (folder: string): DiskFile => new DiskFile(join(folder, 'control-token'));

function parse(text: string): string {
  const token = text.trim();
  if (/^[\x21-\x7e]{16,255}$/.test(token)) return token;
  // What is left of a truncated one could be guessed.
  throw new Error('it is not 16 to 255 ASCII letters, digits and signs');
}

export function storedToken(folder: string): string | undefined {
  try {
    return parse(fileIn(folder).read() ?? '');
  } catch {
    return undefined;
  }
}

/** The control token, made at the first start. Until it is saved it is known to nobody, which locks the API. */
export async function openToken(
  folder: string,
  platform: Pick<Platform, 'clock' | 'log'>,
): Promise<{ token: string; close(): Promise<void> }> {
  const file = fileIn(folder);
  const saver = new FileSaver(
    file,
    platform,
    'A control token cannot be kept, so the control API lets nobody in. Make state_dir writable, or set control.token.',
  );
  const stored = readOrSetAside(file, parse, platform.log);
  const token = stored ?? randomBytes(24).toString('base64url');
  if (!stored) saver.save(`${token}\n`, 'soon');
  await saver.flush();
  return { token, close: () => saver.close() };
}
