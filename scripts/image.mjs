// Builds a board's disk image and its update bundle. See docs/maker/image.md.
import { build } from './image/build.mjs';
import { SetupError } from './setup/system.mjs';

// npm runs scripts in the package's folder, but paths are meant from where it was called.
process.chdir(process.env.INIT_CWD ?? '.');

try {
  build(process.argv.slice(2));
} catch (error) {
  const fromSystem = error instanceof Error && 'syscall' in error;
  if (!(error instanceof SetupError || fromSystem)) throw error;
  console.error(`image: ${error.message}`);
  process.exitCode = 1;
}
