import { run, SetupError, say, whenStale } from './system.mjs';

const inputs = [
  'src',
  'package.json',
  'package-lock.json',
  'tsconfig.json',
  'scripts/bundle.mjs',
  'scripts/pages.mjs',
  'scripts/package',
];
const outputs = ['talkburst.cjs', 'chunks', 'library.cjs', 'library.d.cts', 'schemas', 'NOTICES.txt'];

export function buildBundle() {
  whenStale({ name: 'bundle', inputs, outputs: outputs.map((name) => `dist/${name}`) }, () => {
    say('bundling dist/talkburst.cjs');
    if (!run([process.execPath, 'scripts/bundle.mjs'])) {
      throw new SetupError('The bundle did not build; the reason is above.');
    }
  });
}
