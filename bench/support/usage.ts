// What the kernel has counted of a process.
import { readdirSync, readFileSync } from 'node:fs';
import { sum } from '../report.ts';

const read = (path: string, pattern: RegExp): number => Number(pattern.exec(readFileSync(path, 'utf8'))?.[1]);

/** Over the threads that exist now. */
const overThreads = (pid: number, file: string, pattern: RegExp): number =>
  sum(readdirSync(`/proc/${pid}/task`).map((task) => read(`/proc/${pid}/task/${task}/${file}`, pattern)));

export const cpuMs = (pid: number): number => overThreads(pid, 'schedstat', /^(\d+)/) / 1e6;

/** Voluntary context switches. */
export const wakeUps = (pid: number): number =>
  overThreads(pid, 'status', /^voluntary_ctxt_switches:\s+(\d+)/m);

export const residentMiB = (pid: number): number =>
  read(`/proc/${pid}/smaps_rollup`, /^Rss:\s+(\d+)/m) / 1024;

/** Its share of what is not mapped from files. It can be added up over processes. */
export const ownMiB = (pid: number): number =>
  sum(
    [/^Pss_Anon:\s+(\d+)/m, /^Pss_Shmem:\s+(\d+)/m].map((kind) => read(`/proc/${pid}/smaps_rollup`, kind)),
  ) / 1024;

export const descriptors = (pid: number): number => readdirSync(`/proc/${pid}/fd`).length;

export function withChildren(parent: number): number[] {
  const isChild = (name: string): boolean => {
    try {
      return read(`/proc/${name}/status`, /^PPid:\s+(\d+)/m) === parent;
    } catch {
      return false; // it has just exited
    }
  };
  return [
    parent,
    ...readdirSync('/proc')
      .filter((name) => /^\d+$/.test(name) && isChild(name))
      .map(Number),
  ];
}
