#!/usr/bin/env node
// The command is all in dist/, which a checkout, or a package from git with scripts turned off, may still lack.
const { existsSync } = require('node:fs');
const { dirname, join } = require('node:path');

const root = dirname(__dirname);
const bundle = join(root, 'dist/talkburst.cjs');

if (existsSync(bundle)) {
  require(bundle);
} else {
  const quoted = `'${root.replaceAll("'", "'\\''")}'`;
  console.error(
    `Talkburst is not built, as when npm skips install scripts. This builds it:\n  npm run setup --prefix ${quoted}`,
  );
  process.exitCode = 2;
}
