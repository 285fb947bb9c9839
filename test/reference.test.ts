// Writes the generated pages of docs/reference under `npm run docs`, and otherwise checks that they are current.
import { expect, test } from 'vitest';
import { BOARD } from '../scripts/package/descriptions/board.ts';
import { IMAGE } from '../scripts/package/descriptions/image.ts';
import { LAB } from '../scripts/package/descriptions/lab.ts';
import { METHOD_SUMMARIES, PARAMETERS, RESULT_FIELDS } from '../scripts/package/descriptions/methods.ts';
import { NOTIFICATIONS } from '../scripts/package/descriptions/notifications.ts';
import { RADIO, WIFI } from '../scripts/package/descriptions/radio.ts';
import { TYPES } from '../scripts/package/descriptions/types.ts';
import { fieldsOf } from '../scripts/package/fields.ts';
import { board, events, lab, methods, named, openrpc, radio } from '../scripts/package/schemas.ts';
import { commands, commandsPage } from '../scripts/reference/commands.ts';
import { controlApiPage } from '../scripts/reference/control-api.ts';
import { boardPage, image, imagePage, labPage, radioPage, wifi } from '../scripts/reference/files.ts';

const pathsOf = (schema, prefix = '') => fieldsOf(schema, prefix).map(({ path }) => path);
const namesAndPaths = (schemas) =>
  Object.entries(schemas).flatMap(([name, schema]) => [name, ...pathsOf(schema, `${name}.`)]);

test.each([
  ["key of a radio's configuration", pathsOf(radio), RADIO],
  ['Wi-Fi key', pathsOf(wifi), WIFI],
  ['key of a board profile', pathsOf(board), BOARD],
  ["key of the lab's file", pathsOf(lab), LAB],
  ['key of image.toml', pathsOf(image), IMAGE],
  ['method', methods.map(({ name }) => name), METHOD_SUMMARIES],
  ['parameter', methods.flatMap(({ name, params }) => pathsOf(params, `${name}.`)), PARAMETERS],
  ['field of a result', methods.flatMap(({ name, result }) => pathsOf(result, `${name}.`)), RESULT_FIELDS],
  ['notification and its fields', namesAndPaths(events), NOTIFICATIONS],
  ['named type and its fields', namesAndPaths(named), TYPES],
])('scripts/package/descriptions describes every %s, and none that is gone', (_, paths, descriptions) => {
  expect(paths.length).toBeGreaterThan(0);
  expect({
    undescribed: paths.filter((path) => !descriptions[path]?.endsWith('.')),
    gone: Object.keys(descriptions).filter((path) => !paths.includes(path)),
  }).toEqual({ undescribed: [], gone: [] });
});

test('every command, argument and option has a description', () => {
  const parts = commands.flatMap((command) => [
    { name: () => command.name(), description: command.description() },
    ...command.registeredArguments,
    ...command.options,
  ]);
  expect(parts.filter(({ description }) => !description).map((part) => part.name())).toEqual([]);
});

test('the published schemas carry the descriptions, also where two keys share a schema', () => {
  const { proxy, backup_proxy } = radio.properties.account.properties;
  expect([proxy.description, backup_proxy.description]).toEqual([
    RADIO['account.proxy'],
    RADIO['account.backup_proxy'],
  ]);
  const select = openrpc.methods.find(({ name }) => name === 'channel.select');
  expect(select.params[0].schema.description).toBe(PARAMETERS['channel.select.name']);
});

test.each([
  ['configuration', radioPage],
  ['board-profile', boardPage],
  ['lab-configuration', labPage],
  ['image-configuration', imagePage],
  ['control-api', controlApiPage],
  ['commands', commandsPage],
])('docs/reference/%s.md is what "npm run docs" generates', async (name, page) => {
  await expect(page).toMatchFileSnapshot(`../docs/reference/${name}.md`);
});
