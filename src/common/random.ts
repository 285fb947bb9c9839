import { randomInt } from 'node:crypto';

/** Like `Math.random`. Handed in, so a seeded simulation replays exactly. */
export type Random = () => number;

export const systemRandom: Random = () => randomInt(2 ** 32) / 2 ** 32;

export const randomUint32 = (random: Random): number => Math.floor(random() * 2 ** 32);

/** 64 random bits in hex, for tags, branches and nonces. */
export const randomToken = (random: Random): string =>
  [randomUint32(random), randomUint32(random)].map((word) => word.toString(16).padStart(8, '0')).join('');
