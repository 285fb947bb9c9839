import { createHash } from 'node:crypto';

/** Tells whether stored data is about the same values. It is too short to give a password away. */
export const shortHash = (...values: readonly unknown[]): string =>
  createHash('sha256').update(JSON.stringify(values)).digest('hex').slice(0, 6);
