import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { UserError } from '../../src/common/errors.ts';
import { packageRoot } from '../../src/device/addon.ts';
import type { Played } from './measures.ts';
import type { Sent } from './schedule.ts';
import type { Speech } from './speech.ts';

const HEADERS = '/usr/include/tg_owt';
const source = join(packageRoot, 'bench/simulated/neteq.cc');
const driver = join(packageRoot, '.cache/neteq');

function build(): void {
  if (existsSync(driver) && statSync(driver).mtimeMs > statSync(source).mtimeMs) return;
  if (!existsSync(HEADERS)) throw new UserError('NetEQ is not installed.', 'Install libtgowt-dev.');
  mkdirSync(dirname(driver), { recursive: true });
  const flags = ['-std=c++17', '-O1', '-DNDEBUG', '-DWEBRTC_POSIX', '-DWEBRTC_LINUX', '-isystem', HEADERS];
  const libraries = ['-ltg_owt', '-labsl_strings', '-labsl_throw_delegate', '-labsl_bad_optional_access'];
  execFileSync('g++', [...flags, source, '-o', driver, ...libraries, '-pthread'], { stdio: 'inherit' });
}

/** NetEQ is given the sound that our decoder makes of the same frames. One instance hears every burst. */
export function playNetEq(packets: readonly Sent[], { decoded }: Speech): Played[] {
  build();
  const lines = packets.map(({ arrival, frame, sequence }) => `${arrival} ${frame} ${sequence}`);
  const input = [decoded.length, decoded.join(' '), ...lines].join('\n');
  return execFileSync(driver, { input, encoding: 'utf8', maxBuffer: 1 << 28, stdio: 'pipe' })
    .trim()
    .split('\n')
    .map((line) => {
      const [frame = 0, due = 0, concealedMs = 0, scaledMs = 0] = line.split(' ').map(Number);
      return { frame, due, concealedMs, scaledMs };
    });
}
