import { readFileSync, readlinkSync, symlinkSync } from 'node:fs';
import { unlinkIfThere } from './files.mjs';

const RETRY_MS = 200;

/** A process's ID and start time, since an ID alone is used again. @param {string | number} pid */
const identity = (pid) =>
  `${pid} ${readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ').at(-1)?.split(' ')[19]}`;

/** @param {string} lock */
function isHeld(lock) {
  try {
    const holder = readlinkSync(lock);
    return identity(Number.parseInt(holder, 10)) === holder;
  } catch {
    return false;
  }
}

/** Two builds in one folder wreck each other, so the second waits. @param {string} lock @param {() => void} work */
export function alone(lock, work) {
  for (;;) {
    try {
      symlinkSync(identity(readlinkSync('/proc/self')), lock);
      break;
    } catch (error) {
      if (!(error instanceof Error && 'code' in error && error.code === 'EEXIST')) throw error;
      if (isHeld(lock)) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, RETRY_MS);
      else unlinkIfThere(lock);
    }
  }
  try {
    work();
  } finally {
    unlinkIfThere(lock);
  }
}
