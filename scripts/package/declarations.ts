// The library's one declaration file: src/library/talkburst.d.ts, with the types of the schemas printed after it.
import { isSchema } from './fields.ts';
import type { JsonSchema } from './json-schema.ts';
import { events, methods, named, radio } from './schemas.ts';

/** What is given may be read-only, and may leave a key undefined. */
type Way = 'given' | 'returned';

const keyOf = (name: string): string => (/^\w+$/.test(name) ? name : JSON.stringify(name));
const block = (lines: string[]): string => `{\n${lines.join('\n').replace(/^/gm, '  ')}\n}`;

function comment(...parts: (string | undefined)[]): string {
  const text = parts.filter(Boolean).join(' ');
  return text && `/** ${text.replaceAll('*/', '*\\/')} */\n`;
}

function membersOf({ properties = {}, required = [] }: JsonSchema, way: Way): string[] {
  return Object.entries(properties).map(([name, schema]) => {
    const usual =
      typeof schema === 'object' && typeof schema.default !== 'object' ? schema.default : undefined;
    const note = comment(
      isSchema(schema) ? schema.description : undefined,
      usual === undefined ? undefined : `@default ${JSON.stringify(usual)}`,
    );
    const type = typeOf(schema, way);
    if (required.includes(name)) return `${note}${keyOf(name)}: ${type};`;
    return `${note}${keyOf(name)}?: ${type}${way === 'given' ? ' | undefined' : ''};`;
  });
}

function typeOf(schema: JsonSchema | boolean, way: Way): string {
  if (typeof schema === 'boolean') return 'unknown';
  if (schema.$ref) return schema.$ref.replace(/.*\//, '');
  if (schema.anyOf) return schema.anyOf.map((each) => typeOf(each, way)).join(' | ');
  const values = schema.const === undefined ? schema.enum : [schema.const];
  if (values) return values.map((value) => JSON.stringify(value)).join(' | ');
  switch (schema.type) {
    case 'array':
      return `${way === 'given' ? 'Readonly' : ''}Array<${typeOf(schema.items as JsonSchema, way)}>`;
    case 'object': {
      const members = membersOf(schema, way);
      return members.length > 0
        ? block(members)
        : `Record<string, ${schema.properties ? 'never' : 'unknown'}>`;
    }
    case 'integer':
      return 'number';
    case 'number':
    case 'string':
    case 'boolean':
    case 'null':
      return schema.type;
    default:
      throw new Error(
        `No type can be printed for ${JSON.stringify(schema)}. Give its schema v.metadata({ type }).`,
      );
  }
}

export function declarations(surface: string): string {
  const methodLines = methods.map(({ name, summary, params, result }) => {
    const shape = block([`params: ${typeOf(params, 'given')};`, `result: ${typeOf(result, 'returned')};`]);
    return `${comment(summary)}${keyOf(name)}: ${shape};`;
  });
  const eventLines = Object.entries(events).map(
    ([name, schema]) => `${comment(schema.description)}${keyOf(name)}: ${typeOf(schema, 'returned')};`,
  );
  const parts = [
    // Its `export type { ... }` names which of these are public.
    surface.replace(/^import type .*\n/m, '').trimEnd(),
    `/** The keys of the TOML file, which docs/reference/configuration.md explains. */\ntype Config = ${typeOf(radio, 'given')};`,
    `/** The methods of the control API. */\ninterface Methods ${block(methodLines)}`,
    `/** Its notifications, and the params of each. */\ninterface Events ${block(eventLines)}`,
    ...Object.entries(named).map(
      ([name, schema]) => `${comment(schema.description)}type ${name} = ${typeOf(schema, 'returned')};`,
    ),
  ];
  return `${parts.join('\n\n')}\n`;
}
