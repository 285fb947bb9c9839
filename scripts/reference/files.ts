// The pages on the keys of each kind of TOML file.
import { wifiSchema } from '../../src/config/wifi-config.ts';
import { imageSchema } from '../image/board.mjs';
import { IMAGE } from '../package/descriptions/image.ts';
import { WIFI } from '../package/descriptions/radio.ts';
import { describe, type Field, fieldsOf } from '../package/fields.ts';
import { convert, type JsonSchema } from '../package/json-schema.ts';
import { board, lab, radio } from '../package/schemas.ts';
import { code, defaultOf, page, table, valuesOf } from './markdown.ts';

export const wifi = describe(convert(wifiSchema), WIFI);
export const image = describe(convert(imageSchema), IMAGE);

const SOURCE = 'the schemas and scripts/package/descriptions';

const isTable = ({ schema }: Field): boolean => fieldsOf(schema).length > 0;

/** The keys that stand directly in a table, each once. */
const keysOf = (schema: JsonSchema): Field[] =>
  fieldsOf(schema).filter(
    ({ path }, index, all) => !path.includes('.') && all.findIndex((each) => each.path === path) === index,
  );

/** @param elsewhere a sentence to print instead of the keys of a table that is explained in another place */
function sections(schema: JsonSchema, elsewhere: Record<string, string> = {}, prefix = ''): string[] {
  const keys = keysOf(schema);
  const rows = keys
    .filter((key) => !isTable(key))
    .map((key) => [code(key.path), valuesOf(key.schema), defaultOf(key), key.schema.description ?? '']);
  const tables = keys.filter(isTable).flatMap(({ path, schema: inner }) => {
    const name = prefix + path;
    const repeated = inner.type === 'array';
    return [
      `## ${code(repeated ? `[[${name}]]` : `[${name}]`)}`,
      `${inner.description}${repeated ? ` A file may have up to ${inner.maxItems} of these.` : ''}`,
      ...(elsewhere[name] ? [elsewhere[name]] : sections(inner, elsewhere, `${name}.`)),
    ];
  });
  return [table(['Key', 'Values', 'Default', 'Meaning'], rows), ...tables];
}

const asInProfile = (name: string): string =>
  `The keys are the same as in a [board profile](board-profile.md#${name}).`;

export const radioPage = page(
  'Radio configuration',
  SOURCE,
  "These are all the keys of a radio's TOML file. [Configuring a radio](../technician/configuration.md) has an example and the rules of the file.",
  '## Top level',
  ...sections(radio, {
    button: asInProfile('button'),
    knob: asInProfile('knob'),
    output: asInProfile('output'),
  }),
  ...sections(wifi),
);

export const boardPage = page(
  'Board profile',
  SOURCE,
  "These are all the keys of a board's `profile.toml`. [Porting to a board](../maker/porting.md) shows how to write one.",
  '## Top level',
  ...sections(board),
);

export const labPage = page(
  'Lab configuration',
  SOURCE,
  'These are all the keys of the file that `talkburst lab --config` reads. [The lab](../technician/lab.md) has an example.',
  '## Top level',
  ...sections(lab, {
    any_user: 'It takes the keys of [`[[user]]`](#user), except `uri`, `mcptt_id` and `name`.',
    any_group: 'It takes the keys of [`[[group]]`](#group), except `uri` and `name`.',
  }),
);

export const imagePage = page(
  'Image configuration',
  SOURCE,
  "These are all the keys of a board's `image.toml`. [Building an image](../maker/image.md) says how the file is used.",
  '## Top level',
  ...sections(image),
);
