// npm runs this in the checkout: after an install, before a pack, and in its own clone of a git URL.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { buildBundle } from './setup/bundle.mjs';
import { installModules } from './setup/npm.mjs';
import { isCheckout, main, root } from './setup/system.mjs';

main(() => {
  if (!isCheckout()) return;
  // Neither `npm pack` nor a global install from git fetches the tools first.
  if (!existsSync(join(root, 'node_modules/esbuild'))) installModules();
  buildBundle();
});
