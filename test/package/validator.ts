// The built schemas, judged by Ajv, which shares nothing with valibot.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Ajv } from 'ajv';

export const published = (name: string) =>
  JSON.parse(readFileSync(join(import.meta.dirname, '../../dist/schemas', name), 'utf8'));

const ajv = new Ajv({ allErrors: true, keywords: ['components'] });

export const complaints = (schema: object, value: unknown): string[] =>
  ajv.validate(schema, value)
    ? []
    : (ajv.errors ?? []).map(({ instancePath, message }) => `${instancePath} ${message}`);

const { methods, components, 'x-notifications': notifications } = published('control.openrpc.json');
const methodOf = (name: string) => methods.find((method) => method.name === name);

export const controlApi = {
  result: (name: string) => ({ ...methodOf(name).result.schema, components }),
  notification: (name: string) => ({ ...notifications[name], components }),
  params(name: string) {
    const { params } = methodOf(name);
    return {
      type: 'object',
      properties: Object.fromEntries(params.map(({ name, schema }) => [name, schema])),
      required: params.filter(({ required }) => required).map(({ name }) => name),
      additionalProperties: false,
    };
  },
};
