import { existsSync } from 'node:fs';
import { resolve } from 'node:path';

const folder = process.env.TALKBURST_VECTORS ?? resolve(import.meta.dirname, '../../../shared/vectors');

/** Other people's messages and traces are not ours to ship. Tests that need them skip when this is false. */
export const haveVectors = existsSync(folder);

export const vector = (...path: string[]) => resolve(folder, ...path);
