import { mkdirSync, mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { root, SetupError } from '../setup/system.mjs';
import { boardNames, readBoard } from './board.mjs';
import { armNode, crossBuild } from './client.mjs';
import { fetchDebian, forgetDebian, SUITE } from './debian.mjs';
import { packDisk, packSlot } from './disk.mjs';
import { installKernel } from './kernel.mjs';
import { copyParts } from './parts.mjs';
import { assembleRoot } from './root.mjs';
import { readKeys, signBundle } from './signing.mjs';
import { cache, emptied, step, tool } from './tools.mjs';

const usage = () => `Usage: npm run image -- BOARD [options]

  BOARD           ${boardNames().join(', ')}, or the path of a board's folder
  --cert FILE     the certificate whose updates the image accepts; without one it accepts none
  --key FILE      that certificate's key: also makes a signed update bundle
  --trust FILE    the certificates to accept instead, such as a CA's
  --version TEXT  the image's version (default: the package's)
  --overlay DIR   files of your own to lay over the root; may be repeated
  --out DIR       where the results go (default: dist/image/BOARD)
  --mirror URL    a Debian mirror (default: the one in this machine's apt sources)
  --refresh       fetch Debian's packages again, for their security updates`;

/** @param {string[]} args */
function readArguments(args) {
  const text = /** @type {const} */ ({ type: 'string' });
  const flag = /** @type {const} */ ({ type: 'boolean' });
  const options = { cert: text, key: text, trust: text, version: text, out: text, mirror: text };
  try {
    return parseArgs({
      args,
      allowPositionals: true,
      options: { ...options, overlay: { ...text, multiple: true }, refresh: flag, help: flag },
    });
  } catch (error) {
    throw new SetupError(`${error instanceof Error ? error.message.split('. ')[0] : error}.\n\n${usage()}`);
  }
}

/** Everything that can be found wrong before the slow work.
 * @param {ReturnType<typeof readArguments>} given */
function plan({ values, positionals: [name, ...others] }) {
  if (!name || others.length > 0) throw new SetupError(`Name one board.\n\n${usage()}`);
  const board = readBoard(name);
  /** @type {string} */
  const version = values.version ?? JSON.parse(readFileSync(join(root, 'package.json'), 'utf8')).version;
  if (!/^\w[\w.+-]*$/.test(version)) {
    throw new SetupError(
      `--version cannot be "${version}". Use letters, digits and . + - _ as in 1.4.0-rc1.`,
    );
  }
  const overlays = values.overlay ?? [];
  const stray = overlays.find((folder) => !statSync(folder, { throwIfNoEntry: false })?.isDirectory());
  if (stray !== undefined) throw new SetupError(`--overlay ${stray} is not a folder. Check the path.`);
  // The image's own example shows that the client takes this profile.
  const example = join(cache, 'example.toml');
  const written = readFileSync(join(root, 'scripts/image/boot/talkburst.example.toml'), 'utf8');
  mkdirSync(cache, { recursive: true });
  writeFileSync(example, written.replaceAll('change this', 'filled in'));
  tool([process.execPath, join(root, 'dist/talkburst.cjs'), 'provision', example, '--board', board.profile], {
    fix: `Fix ${board.profile}.`,
  });
  const out = resolve(values.out ?? join(root, 'dist/image', board.name));
  return { board, version, overlays, out, compatible: `talkburst-${board.name}`, ...readKeys(values) };
}

/** @typedef {ReturnType<typeof plan>} Plan */

/** @param {Plan} wanted @param {import('./debian.mjs').Debian} debian @param {string} work */
function make(wanted, debian, work) {
  const { board, out, signer, version } = wanted;
  step('fetching Node', armNode);
  const addon = step('cross-building the addon', () => crossBuild(debian));
  const tree = emptied(join(work, 'root'));
  const slot = emptied(join(work, 'slot'));
  const squashed = join(slot, 'root.squashfs');
  step('assembling the root', () => assembleRoot(wanted, debian, addon, tree));
  step('compressing it', () => {
    const compression = ['-comp', 'zstd', '-Xcompression-level', '9'];
    tool(['mksquashfs', tree, squashed, ...compression, '-all-root', '-no-xattrs', '-quiet', '-no-progress']);
  });
  const disk = step('making the disk', () => {
    installKernel(board, debian, work, slot);
    packSlot(board, slot, work);
    return packDisk(board, debian.parts, work);
  });
  const results = [{ file: disk, name: 'disk.img' }];
  if (signer) {
    const bundle = join(work, 'update.raucb');
    step('signing the update', () => signBundle(wanted, signer, work, bundle));
    results.push({ file: bundle, name: `talkburst-${version}.raucb` });
  }

  /** @param {string} file */
  const size = (file) => `${(statSync(file).size / 1e6).toFixed(1)} MB`;
  console.log(`Version ${version} for ${board.name}. The root is ${size(squashed)}.`);
  copyParts(board, 'beside', debian.parts, out);
  for (const { file, name } of [...results, { file: debian.packageList, name: 'packages.txt' }]) {
    tool(['cp', '--sparse=always', '--remove-destination', file, join(out, name)]);
  }
  for (const { file, name } of results) console.log(`  ${relative('.', join(out, name))}  ${size(file)}`);
  if (!wanted.trust) console.log('It accepts no updates, since no --cert was given.');
}

/** @param {string[]} args */
export function build(args) {
  const given = readArguments(args);
  if (given.values.help) return console.log(usage());
  const wanted = plan(given);
  mkdirSync(wanted.out, { recursive: true });
  if (given.values.refresh) forgetDebian(wanted.board);
  const debian = step(`fetching Debian ${SUITE}`, () => fetchDebian(wanted.board, given.values.mirror));
  const work = mkdtempSync(join(cache, 'work-'));
  try {
    make(wanted, debian, work);
  } finally {
    rmSync(work, { recursive: true, force: true });
  }
}
