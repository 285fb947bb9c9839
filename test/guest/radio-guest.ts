import { join } from 'node:path';
import { root } from './debian.ts';
import { bootGuest, type GuestOptions } from './guest.ts';
import type { RadioAgent } from './radio-agent.ts';

/** Boots a guest in which `talkburst` is the bundle as it was last built, on the arm64 addon. */
export async function bootRadioGuest(options: Omit<GuestOptions, 'agent'>) {
  const guest = await bootGuest<RadioAgent>({
    ...options,
    agent: join(import.meta.dirname, 'radio-agent.ts'),
    files: {
      '/app/dist/talkburst.cjs': join(root, 'dist/talkburst.cjs'),
      '/app/dist/chunks': join(root, 'dist/chunks'),
      ...options.files,
    },
  });
  await guest.call(
    'shell',
    'mkdir -p /usr/bin; ln -s /bin/env /usr/bin; ln -s /app/dist/talkburst.cjs /bin/talkburst',
  );
  return {
    ...guest,
    readFile: async (path: string) => Buffer.from(await guest.call('readBase64', path), 'base64'),
    /** This crosses the serial console, so large files are better given as `files`. */
    writeFile: (path: string, content: string | Uint8Array) =>
      guest.call('writeBase64', path, Buffer.from(content).toString('base64')),
  };
}

export type RadioGuest = Awaited<ReturnType<typeof bootRadioGuest>>;
