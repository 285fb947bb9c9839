import { accessSync, constants } from 'node:fs';

function isWritable(folder: string): boolean {
  try {
    accessSync(folder, constants.W_OK);
    return true;
  } catch {
    return false;
  }
}

const quoted = (path: string): string =>
  /^[\w/.@+-]+$/.test(path) ? path : `'${path.replaceAll("'", "'\\''")}'`;

/** Ends a message with the command that fixes the addon, from any folder, in a checkout or an installed package. */
export const setupAdvice = (packageRoot: string): string =>
  `This installs any system packages that it needs, and builds it:\n  ${isWritable(packageRoot) ? '' : 'sudo '}npm run setup --prefix ${quoted(packageRoot)}`;
