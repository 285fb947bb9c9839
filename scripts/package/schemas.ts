// The published schemas, from the valibot ones that check each file and each request.
import type * as v from 'valibot';
import manifest from '../../package.json' with { type: 'json' };
import { boardSchema } from '../../src/config/board.ts';
import { radioSchema } from '../../src/config/radio-schema.ts';
import { METHODS } from '../../src/control/methods.ts';
import { labSchema } from '../../src/lab/config.ts';
import { EVENTS, NAMED, RESULTS } from '../../src/library/replies.ts';
import { convert, type JsonSchema } from './json-schema.ts';

const mapValues = <From, To>(from: Record<string, From>, to: (value: From, key: string) => To) =>
  Object.fromEntries(Object.entries(from).map(([key, value]) => [key, to(value, key)]));

const fileSchema = (title: string, page: string, schema: v.GenericSchema): JsonSchema => ({
  $schema: 'http://json-schema.org/draft-07/schema#',
  title,
  description: `Each key is explained in docs/${page}.md.`,
  ...convert(schema),
});

export const radio = fileSchema('Talkburst radio configuration', 'reference/configuration', radioSchema);
export const board = fileSchema('Talkburst board profile', 'maker/porting', boardSchema);
export const lab = fileSchema('Talkburst lab configuration', 'technician/lab', labSchema);

export const named = mapValues<v.GenericSchema, JsonSchema>(NAMED, (schema, name) => {
  const { [name]: _, ...others }: Record<string, v.GenericSchema> = NAMED;
  return convert(schema, others);
});

export const events = mapValues<v.GenericSchema, JsonSchema>(EVENTS, (schema) => convert(schema, NAMED));

export const methods = Object.entries(RESULTS).map(([name, { summary, result }]) => {
  const method = METHODS.get(name);
  if (!method) throw new Error(`There is no method ${name}.`);
  return { name, summary, params: convert(method.params), result: convert(result, NAMED) };
});

const descriptors = ({ properties = {}, required = [] }: JsonSchema) =>
  Object.entries(properties)
    .map(([name, schema]) => ({ name, required: required.includes(name), schema }))
    // OpenRPC wants the required ones first.
    .sort((a, b) => Number(b.required) - Number(a.required));

export const openrpc = {
  openrpc: '1.3.2',
  info: {
    title: 'Talkburst control API',
    version: manifest.version,
    description:
      'JSON-RPC 2.0 over a WebSocket, with "Authorization: Bearer TOKEN" on the upgrade. ' +
      'x-notifications has the params of each notification that the radio sends. See docs/reference/control-api.md.',
  },
  servers: [{ name: 'radio', url: 'ws://127.0.0.1:8700/rpc' }],
  methods: methods.map(({ name, summary, params, result }) => ({
    name,
    summary,
    paramStructure: 'by-name',
    params: descriptors(params),
    result: { name: 'result', schema: result },
  })),
  'x-notifications': events,
  components: { schemas: named },
};
