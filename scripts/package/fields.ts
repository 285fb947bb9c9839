// Joins a schema to its descriptions. They are kept out of the valibot schemas, so that a radio never loads them.
import type { JsonSchema } from './json-schema.ts';

/** A description for each field, by its dotted path. Lists and alternatives add nothing to a path. */
export type Descriptions = Readonly<Record<string, string>>;

export interface Field {
  readonly path: string;
  readonly schema: JsonSchema;
  readonly required: boolean;
}

export const isSchema = (value: unknown): value is JsonSchema => typeof value === 'object' && value !== null;

/** The tables that a value may be, or may be a list of. */
function tablesOf(schema: JsonSchema): JsonSchema[] {
  if (schema.properties) return [schema];
  return (schema.anyOf ?? [schema.items]).filter(isSchema).flatMap(tablesOf);
}

/** Every field at every depth, each before those inside it. One that several alternatives have comes once for each. */
export function fieldsOf(schema: JsonSchema, prefix = ''): Field[] {
  const tables = tablesOf(schema);
  return tables.flatMap(({ properties = {} }) =>
    Object.entries(properties).flatMap(([name, field]) => {
      if (!isSchema(field)) return [];
      const path = prefix + name;
      const required = tables.every((table) => table.required?.includes(name));
      return [{ path, schema: field, required }, ...fieldsOf(field, `${path}.`)];
    }),
  );
}

/** A copy of the schema with its descriptions. A missing one does not stop the build: test/reference.test.ts finds it. */
export function describe(schema: JsonSchema, descriptions: Descriptions, prefix = ''): JsonSchema {
  // Through JSON, since one object may stand for several fields.
  const copy: JsonSchema = JSON.parse(JSON.stringify(schema));
  for (const field of fieldsOf(copy, prefix)) field.schema.description = descriptions[field.path];
  return copy;
}

/** The same descriptions, for a table that stands inside another. */
export const under = (table: string, descriptions: Descriptions): Descriptions =>
  Object.fromEntries(Object.entries(descriptions).map(([path, text]) => [`${table}.${path}`, text]));
