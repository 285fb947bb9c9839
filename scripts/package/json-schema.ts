import { type ConversionConfig, type JsonSchema, toJsonSchema } from '@valibot/to-json-schema';
import type * as v from 'valibot';

export type { JsonSchema };

/** What follows one of these judges the value that it made, not what was written. */
const TRANSFORMS = ['transform', 'raw_transform'];
const transformed = new WeakSet<JsonSchema>();

const rules: ConversionConfig = {
  // Functions cannot be put in JSON. A schema takes what they would refuse, and the radio has the last word.
  errorMode: 'ignore',
  overrideAction({ valibotAction: action, jsonSchema }) {
    if (TRANSFORMS.includes(action.type)) transformed.add(jsonSchema);
    const requirement = 'requirement' in action ? action.requirement : undefined;
    if (requirement instanceof RegExp && (requirement.flags || transformed.has(jsonSchema)))
      delete jsonSchema.pattern;
    // No text has more characters than bytes.
    if (action.type === 'max_bytes') jsonSchema.maxLength = Number(requirement);
    return undefined;
  },
  overrideSchema({ valibotSchema: schema, definitions, jsonSchema }) {
    if (schema.type !== 'lazy' || !('options' in schema)) return undefined;
    delete definitions[jsonSchema.$ref?.split('/').at(-1) ?? ''];
    return { anyOf: (schema.options as v.GenericSchema[]).map((option) => convert(option)) };
  },
};

/** Draft 7, without `$schema`. Each of `named` is left as a reference to `#/components/schemas/NAME`. */
export function convert(schema: v.GenericSchema, named: Record<string, v.GenericSchema> = {}): JsonSchema {
  const overrideRef: ConversionConfig['overrideRef'] = ({ referenceId }) =>
    `#/components/schemas/${referenceId}`;
  const {
    $schema: _,
    $defs: __,
    ...bare
  } = toJsonSchema(schema, { ...rules, definitions: named, overrideRef });
  return bare;
}
