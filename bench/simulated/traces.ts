import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import { packageRoot } from '../../src/device/addon.ts';
import { FRAME_MS } from '../../src/media/ports.ts';
import { seededRandom } from '../../test/support/simulated-network.ts';

export interface Trace {
  readonly name: string;
  /** One for each 20 ms packet, in milliseconds. Negative is lost. */
  readonly delays: readonly number[];
}

export const traceFolder = resolve(
  packageRoot,
  process.env.TALKBURST_VECTORS ?? '../shared/vectors',
  'jitter',
);

export function recordedTraces(): Trace[] {
  if (!existsSync(traceFolder)) return [];
  return readdirSync(traceFolder)
    .filter((file) => file.endsWith('.txt'))
    .sort()
    .map((file) => {
      const delays = readFileSync(resolve(traceFolder, file), 'utf8').trim().split(/\s+/).map(Number);
      if (!delays.every(Number.isFinite)) throw new Error(`${file} is not one delay to a line`);
      return { name: basename(file, '.txt'), delays };
    });
}

const PACKETS = 120_000 / FRAME_MS;

export function generatedTraces(seed: number): Trace[] {
  const random = seededRandom(Math.imul(seed, 2_654_435_761));
  const exponential = (mean: number) => -mean * Math.log(1 - random());
  const gaussian = (sd: number) => sd * Math.sqrt(exponential(2)) * Math.cos(2 * Math.PI * random());
  const pareto = (least: number, shape: number) => least / (1 - random()) ** (1 / shape);
  const each = (delay: (ms: number) => number) =>
    Array.from({ length: PACKETS }, (_, n) => delay(n * FRAME_MS));

  /** As through one queue: no packet overtakes another. */
  const queued = (delay: (ms: number) => number) => {
    let last = 0;
    return each((ms) => {
      last = Math.max(last, ms + delay(ms));
      return last - ms;
    });
  };
  const sometimes = (everyMs: number) => random() < FRAME_MS / everyMs;
  /** A state that lasts `onMs` and comes back after `offMs`, on average. */
  const spells = (onMs: number, offMs: number) => {
    let on = false;
    return () => {
      if (sometimes(on ? onMs : offMs)) on = !on;
      return on;
    };
  };
  const fading = spells(4000, 20_000);
  const losing = spells(50, 2000);
  const phase = 40 * random();

  return Object.entries({
    clean: each(() => 20 + 2 * random()),
    'clock 200 ppm fast': each((ms) => 50 - ms * 200e-6 + 2 * random()),
    'clock 200 ppm slow': each((ms) => 20 + ms * 200e-6 + 2 * random()),
    'fading cell': queued(() =>
      sometimes(fading() ? 600 : 8000) ? Math.min(1500, pareto(60, 1.2)) : exponential(6),
    ),
    'Wi-Fi spikes': queued(() => (sometimes(3000) ? 40 + 160 * random() : exponential(3))),
    Gaussian: queued(() => Math.max(0, 60 + gaussian(15))),
    Pareto: queued(() => Math.min(1000, pareto(10, 2))),
    'scheduled every 40 ms': queued((ms) => 40 - ((ms + phase) % 40) + (random() < 0.1 ? 8 : 0)),
    'loss bursts': each(() => (losing() ? -1 : 20 + exponential(3))),
    reordering: each(() => 20 + exponential(3) + (random() < 0.02 ? 25 + 50 * random() : 0)),
  }).map(([name, delays]) => ({ name, delays }));
}
