import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { exerciseCards } from '../cards.ts';
import { plan, scaled } from './plan.ts';

const home = mkdtempSync(join(tmpdir(), 'talkburst-fuzz-'));
console.log(`threads: ${JSON.stringify(await exerciseCards(home, plan.seed, scaled(3000)))}`);
rmSync(home, { recursive: true });
