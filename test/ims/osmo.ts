import { execFileSync } from 'node:child_process';
import { KEYS } from './card.ts';

/** What Osmocom's authentication centre prints, by label. It exits with an error at an AUTS that is wrong. */
export function osmo(...args: string[]) {
  const keys = args.includes('-k') ? [] : ['-k', KEYS.k, '-o', KEYS.opc];
  const text = execFileSync('osmo-auc-gen', ['-3', '-a', 'milenage', ...keys, ...args], {
    encoding: 'utf8',
    stdio: 'pipe',
  });
  return Object.fromEntries(
    [...text.matchAll(/^([\w. ]+):\s+(\S+)$/gm)].map(([, label, value]) => [label, value]),
  );
}
