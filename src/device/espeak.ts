import { execFile } from 'node:child_process';
import { decodeWav } from './wav.ts';

const PATIENCE_MS = 10_000;

/** Says `text` with espeak-ng. Gives undefined if that is not installed, or fails. */
export function synthesise(text: string, voice = 'en'): Promise<Int16Array | undefined> {
  return new Promise((resolve) => {
    const options = { encoding: 'buffer', timeout: PATIENCE_MS, maxBuffer: 1 << 24 } as const;
    // On standard input, so that no text is taken for an option.
    const child = execFile(
      'espeak-ng',
      ['--stdout', '--stdin', '-v', voice, '-a', '80'],
      options,
      (error, wav) => {
        try {
          resolve(error ? undefined : decodeWav(wav, 'the output of espeak-ng'));
        } catch {
          resolve(undefined);
        }
      },
    );
    // It reads "[[" as the start of phonemes, and Control-A as the start of a command.
    child.stdin?.on('error', () => {}).end(text.replace(/[[\]\p{Cc}]/gu, ' '));
  });
}
