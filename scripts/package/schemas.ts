// The published schemas, from the valibot ones that check each file and each request.
import type * as v from 'valibot';
import manifest from '../../package.json' with { type: 'json' };
import { boardSchema } from '../../src/config/board.ts';
import { radioSchema } from '../../src/config/radio-schema.ts';
import { METHODS } from '../../src/control/methods.ts';
import { labSchema } from '../../src/lab/config.ts';
import { EVENTS, NAMED, RESULTS } from '../../src/library/replies.ts';
import { BOARD } from './descriptions/board.ts';
import { LAB } from './descriptions/lab.ts';
import { METHOD_SUMMARIES, PARAMETERS, RESULT_FIELDS } from './descriptions/methods.ts';
import { NOTIFICATIONS } from './descriptions/notifications.ts';
import { RADIO } from './descriptions/radio.ts';
import { TYPES } from './descriptions/types.ts';
import { type Descriptions, describe } from './fields.ts';
import { convert, type JsonSchema } from './json-schema.ts';

const mapValues = <From, To>(from: Record<string, From>, to: (value: From, key: string) => To) =>
  Object.fromEntries(Object.entries(from).map(([key, value]) => [key, to(value, key)]));

const fileSchema = (title: string, schema: v.GenericSchema, descriptions: Descriptions): JsonSchema => ({
  $schema: 'http://json-schema.org/draft-07/schema#',
  title,
  ...describe(convert(schema), descriptions),
});

export const radio = fileSchema('Talkburst radio configuration', radioSchema, RADIO);
export const board = fileSchema('Talkburst board profile', boardSchema, BOARD);
export const lab = fileSchema('Talkburst lab configuration', labSchema, LAB);

const describeNamed = (name: string, schema: JsonSchema, descriptions: Descriptions): JsonSchema => ({
  description: descriptions[name],
  ...describe(schema, descriptions, `${name}.`),
});

export const named = mapValues<v.GenericSchema, JsonSchema>(NAMED, (schema, name) => {
  const { [name]: _, ...others }: Record<string, v.GenericSchema> = NAMED;
  return describeNamed(name, convert(schema, others), TYPES);
});

export const events = mapValues<v.GenericSchema, JsonSchema>(EVENTS, (schema, name) =>
  describeNamed(name, convert(schema, NAMED), NOTIFICATIONS),
);

export const methods = Object.entries(RESULTS).map(([name, result]) => {
  const method = METHODS.get(name);
  if (!method) throw new Error(`There is no method ${name}.`);
  return {
    name,
    summary: METHOD_SUMMARIES[name],
    params: describe(convert(method.params), PARAMETERS, `${name}.`),
    result: describe(convert(result, NAMED), RESULT_FIELDS, `${name}.`),
  };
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
      'x-notifications has the params of each notification that the radio sends. See docs/maker/control-api.md.',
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
