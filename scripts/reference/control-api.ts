// The page on the methods, notifications and types of the control API.
import { REASONS, refusal } from '../../src/dialect/refusal.ts';
import { fieldsOf } from '../package/fields.ts';
import type { JsonSchema } from '../package/json-schema.ts';
import { events, methods, named } from '../package/schemas.ts';
import { code, defaultOf, page, table, valuesOf } from './markdown.ts';

const parameters = (schema: JsonSchema): string =>
  table(
    ['Parameter', 'Values', 'Default', 'Meaning'],
    fieldsOf(schema).map((field) => [
      code(field.path),
      valuesOf(field.schema),
      defaultOf(field),
      field.schema.description ?? '',
    ]),
  );

function fields(heading: string, whole: JsonSchema): string {
  if (whole.$ref) return `See ${valuesOf(whole)}.`;
  const rows = fieldsOf(whole).map(({ path, schema, required }) => [
    code(path),
    valuesOf(schema) + (required ? '' : ' (optional)'),
    schema.description ?? '',
  ]);
  return table([heading, 'Values', 'Meaning'], rows);
}

const reasons = table(
  ['Reason', 'Usual message'],
  REASONS.map((reason) => [code(reason), refusal(reason).message]),
);

export const controlApiPage = page(
  'Control API reference',
  'the schemas and scripts/package/descriptions',
  'This page lists the [types](#types), [methods](#methods) and [notifications](#notifications) of the control API. [Using the control API](../maker/control-api.md) explains how to connect, and the error codes. The [library](../maker/library.md) has the same methods and notifications.',
  '## Types',
  ...Object.entries(named).flatMap(([name, schema]) => [
    `### ${name}`,
    schema.description ?? '',
    name === 'Reason' ? reasons : fields('Field', schema),
  ]),
  '## Methods',
  'A method with no table of results returns an empty object.',
  ...methods.flatMap(({ name, summary = '', params, result }) => [
    `### ${code(name)}`,
    summary,
    parameters(params),
    fields('Result', result),
  ]),
  '## Notifications',
  ...Object.entries(events).flatMap(([name, schema]) => [
    `### ${code(name)}`,
    schema.description ?? '',
    fields('Field', schema),
  ]),
);
