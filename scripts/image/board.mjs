// Reads board/NAME/image.toml: what a board's image needs, as against what its client needs.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { parse, TomlError } from 'smol-toml';
import * as v from 'valibot';
import { root, SetupError } from '../setup/system.mjs';

const text = v.pipe(v.string('must be text in quotes.'), v.nonEmpty('is empty.'));
const names = v.optional(v.array(text, 'must be a list, as ["one", "two"].'), []);
const copies = v.optional(v.record(text, text, 'must be a table of "where to" = "where from".'), {});

/** @param {number} least @param {number} usual */
function mebibytes(least, usual) {
  const message = `must be a whole number of MiB, at least ${least}.`;
  return v.optional(v.pipe(v.number(message), v.integer(message), v.minValue(least, message)), usual);
}

/** @template {v.ObjectEntries} Entries @param {Entries} entries */
const table = (entries) =>
  v.strictObject(entries, ({ expected, received }) => {
    if (expected === 'never') return `is not known. Use one of: ${Object.keys(entries).join(', ')}.`;
    return received === 'undefined' ? 'is missing. Add it.' : 'must be a table.';
  });

export const imageSchema = table({
  version: v.literal(1, 'must be 1.'),
  packages: names,
  parts: names,
  kernel: table({
    package: v.optional(text, 'linux-image-arm64'),
    arguments: names,
    early_modules: names,
    modules: names,
    load: names,
  }),
  partitions: v.optional(
    table({ boot_mib: mebibytes(64, 256), slot_mib: mebibytes(64, 256), data_mib: mebibytes(64, 256) }),
    {},
  ),
  u_boot: v.optional(
    table({
      environment_bytes: v.pipe(v.number('must be a number.'), v.minValue(512, 'must be at least 512.')),
      environment: v.record(text, text, 'must be a table of name = "value".'),
    }),
  ),
  device_tree: v.optional(
    v.array(
      table({
        files: text,
        set: v.record(
          v.pipe(text, v.regex(/^(\/[^/]+)+$/, 'must be the path of a property, as "/aliases/mmc0".')),
          v.union([text, v.pipe(v.number(), v.integer())], 'must be text or a whole number.'),
          'must be a table of "/node/property" = value.',
        ),
      }),
      'must be written as [[device_tree]].',
    ),
    [],
  ),
  copy: v.optional(table({ boot: copies, root: copies, beside: copies }), {}),
});

const boards = join(root, 'board');
/** @param {string} folder */
const hasImage = (folder) => existsSync(join(folder, 'image.toml'));

export const boardNames = () => readdirSync(boards).filter((name) => hasImage(join(boards, name)));

/** @param {string} wanted a name in board/, or the path of a folder like those */
export function readBoard(wanted) {
  const folder = wanted.includes('/') ? resolve(wanted) : join(boards, wanted);
  const file = join(folder, 'image.toml');
  const profile = join(folder, 'profile.toml');
  if (!hasImage(folder)) {
    const problem = existsSync(profile)
      ? `"${wanted}" has a profile for "talkburst run --board", but no image.toml.`
      : `There is no board "${wanted}".`;
    throw new SetupError(`${problem} Images can be built for: ${boardNames().join(', ')}.`);
  }
  if (!existsSync(profile)) throw new SetupError(`${profile} is missing. Copy another board's, and edit it.`);
  const name = basename(folder);
  if (!/^[\w.-]+$/.test(name)) {
    throw new SetupError(`"${name}" cannot name a board. Use letters, digits and hyphens for its folder.`);
  }

  let document;
  try {
    document = parse(readFileSync(file, 'utf8'));
  } catch (error) {
    throw error instanceof TomlError ? new SetupError(`${file}: ${error.message}`) : error;
  }
  const result = v.safeParse(imageSchema, document);
  if (!result.success) {
    const lines = result.issues.map((issue) => `${file}: ${v.getDotPath(issue)} ${issue.message}`);
    throw new SetupError(lines.join('\n'));
  }
  return { ...result.output, name, folder, file, profile };
}

/** @typedef {ReturnType<typeof readBoard>} Board */
