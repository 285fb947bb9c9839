// What a released contract promised, and today's does not. Each finding is a path and a sentence.
import { isDeepStrictEqual } from 'node:util';

const LOWER_BOUNDS = ['minimum', 'minLength', 'minItems'];
const UPPER_BOUNDS = ['maximum', 'maxLength', 'maxItems'];

/** The alternatives of a schema, with references followed and one for each value of an enumeration. */
function alternatives(schema, named) {
  if (schema.$ref) return alternatives(named[schema.$ref.split('/').at(-1)], named);
  const { anyOf, oneOf, enum: values, ...shared } = schema;
  if (values) return values.map((value) => ({ ...shared, const: value }));
  if (!anyOf && !oneOf) return [schema];
  return (anyOf ?? oneOf).flatMap((each) => alternatives(each, named));
}

function tightenings(old, now) {
  const number = (schema, key, absent) => schema[key] ?? absent;
  return [
    ...LOWER_BOUNDS.filter((key) => number(now, key, -Infinity) > number(old, key, -Infinity)),
    ...UPPER_BOUNDS.filter((key) => number(now, key, Infinity) < number(old, key, Infinity)),
    ...['pattern', 'multipleOf'].filter((key) => key in now && now[key] !== old[key]),
    ...(now.additionalProperties === false && old.additionalProperties !== false
      ? ['additionalProperties']
      : []),
  ];
}

/**
 * @param flows `in` for what users write, which must all still be taken; `out` for what programs read, which
 *   must all still be given
 * @param named the schemas that references name, of the release and of today
 */
export function schemaBreaks(old, now, flows: 'in' | 'out', named = [{}, {}], path = '') {
  if (!now) return [`${path} is gone`];
  const within = (a, b, name) =>
    a && typeof a === 'object' ? schemaBreaks(a, b === true ? {} : b, flows, named, `${path}/${name}`) : [];

  function compare(was, is) {
    const sameType =
      is.type === undefined ||
      is.type === was.type ||
      (flows === 'in' && is.type === 'number' && was.type === 'integer');
    if ('const' in is ? is.const !== was.const : !sameType)
      return [`${path} can no longer be ${'const' in was ? JSON.stringify(was.const) : was.type}`];
    const [wasRequired, isRequired] = [was.required ?? [], is.required ?? []];
    const only = (names, others) => names.filter((name) => !others.includes(name));
    return [
      ...Object.entries(was.properties ?? {}).flatMap(([name, each]) =>
        within(each, is.properties?.[name], name),
      ),
      ...within(was.items, is.items, 'items'),
      ...within(was.additionalProperties, is.additionalProperties ?? {}, '*'),
      ...(flows === 'in'
        ? [
            ...only(isRequired, wasRequired).map((name) => `${path}/${name} is now required`),
            ...('const' in was ? [] : tightenings(was, is)).map((key) => `${path} has a stricter ${key}`),
          ]
        : only(wasRequired, isRequired).map((name) => `${path}/${name} may now be absent`)),
    ];
  }

  const today = alternatives(now, named[1]);
  const closest = (was) => today.map((is) => compare(was, is)).sort((a, b) => a.length - b.length)[0];
  const changedDefault = 'default' in old && !isDeepStrictEqual(old.default, now.default);
  return [
    ...(changedDefault ? [`${path} has another default`] : []),
    ...alternatives(old, named[0]).flatMap(closest),
  ];
}

const paramsOf = ({ params }) => ({
  type: 'object',
  properties: Object.fromEntries(params.map(({ name, schema }) => [name, schema])),
  required: params.filter(({ required }) => required).map(({ name }) => name),
});

/** Of two OpenRPC documents. */
export function apiBreaks(old, now) {
  const named = [old.components.schemas, now.components.schemas];
  return [
    ...old.methods.flatMap((was) => {
      const is = now.methods.find(({ name }) => name === was.name);
      if (!is) return [`${was.name} is gone`];
      return [
        ...schemaBreaks(paramsOf(was), paramsOf(is), 'in', named, was.name),
        ...schemaBreaks(was.result.schema, is.result.schema, 'out', named, `${was.name}/result`),
      ];
    }),
    ...Object.entries(old['x-notifications']).flatMap(([name, was]) =>
      schemaBreaks(was, now['x-notifications'][name], 'out', named, name),
    ),
  ];
}

/** Each command, argument, flag, choice, default and environment variable that a page of --help names. */
function promisesOf(help: string): string[] {
  const entries =
    help
      .split(/^Examples:/m)[0]
      .replace(/\n {3,}/g, ' ')
      .match(/^ {2}\S.*/gm) ?? [];
  const usage = help.split('\n')[0].match(/<[^>]+>|\[(?!options)[^\]]+\]/g) ?? [];
  return [
    ...usage.map((argument, at) => `argument ${at + 1}${argument.includes('...') ? ' and more' : ''}`),
    ...entries.flatMap((entry) => {
      const [term, ...about] = entry.trim().split(/ {2,}/);
      const text = about.join(' ');
      const value = term.includes('<') ? ' VALUE' : '';
      const names = term.match(/(?<![\w<])--?\w[\w-]*/g)?.map((flag) => flag + value) ?? [term.split(' ')[0]];
      const choices = /choices: (.*?)(?:, default|\))/.exec(text)?.[1].split(', ') ?? [];
      const settings = text.match(/default: "[^"]*"|env: \w+/g) ?? [];
      return [...names, ...[...choices, ...settings].map((fact) => `${names.at(-1)} ${fact}`)];
    }),
  ];
}

export function helpBreaks(old: string, now: string): string[] {
  const today = promisesOf(now);
  const required = (help) => help.split('\n')[0].split('<').length;
  return [
    ...promisesOf(old)
      .filter((each) => !today.includes(each))
      .map((each) => `${each} is gone`),
    ...(required(now) > required(old) ? ['another argument is required'] : []),
  ];
}
