import { existsSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { messageOf, UserError } from '../common/errors.ts';
import type { Addon } from './native.d.ts';
import { setupAdvice } from './setup-command.ts';

// This code runs from src/device/, or bundled in a folder just below the package's root.
const here = import.meta.dirname;
export const packageRoot = resolve(here, basename(here) === 'device' ? '../..' : '..');

let loaded: Addon | undefined;

/** Loads the addon on first use, so that `--help` and `config check` work without it. */
export function addon(): Addon {
  loaded ??= load(join(packageRoot, 'build/Release/talkburst.node'));
  return loaded;
}

function load(path: string): Addon {
  if (!existsSync(path)) {
    throw new UserError(
      'The native addon is not built, as when npm skips install scripts.',
      setupAdvice(packageRoot),
    );
  }
  const module = { exports: {} };
  try {
    process.dlopen(module, path);
  } catch (error) {
    throw new UserError(`The native addon does not load (${messageOf(error)}).`, setupAdvice(packageRoot));
  }
  return module.exports as Addon;
}
