import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { openrpcDocument } from '@open-rpc/meta-schema';
import { Ajv } from 'ajv';
import { parse } from 'smol-toml';
import * as v from 'valibot';
import { describe, expect, test } from 'vitest';
import { boardSchema } from '../../src/config/board.ts';
import { radioSchema } from '../../src/config/radio-schema.ts';
import { METHODS } from '../../src/control/methods.ts';
import { labSchema } from '../../src/lab/config.ts';
import { complaints, controlApi, published } from './validator.ts';

const root = join(import.meta.dirname, '../..');
const read = (path: string) => readFileSync(join(root, path), 'utf8');
const samples = (page: string) =>
  [...read(`docs/${page}.md`).matchAll(/```toml\n(.*?)```/gs)].map(([, toml]) => toml);

const SOURCES = { radio: radioSchema, board: boardSchema, lab: labSchema };
const RADIO = samples('technician/configuration')[0];

/** Whether the published schema takes it, and whether the one in the program does. */
const verdicts = (kind: keyof typeof SOURCES, toml: string) => [
  complaints(published(`${kind}.schema.json`), parse(toml)).length === 0,
  v.is(SOURCES[kind], parse(toml)),
];

describe('the schemas of the files', () => {
  test.each([
    ['radio', RADIO],
    ['radio', RADIO.replace('sip:alice', 'alice')],
    [
      'radio',
      `${RADIO}[[button]]\ndevice = "gpio-keys"\nkey = "KEY_F1"\n[audio]\ncodecs = ["AMR"]\nptime = 40`,
    ],
    ...readdirSync(join(root, 'board')).map((name) => ['board', read(`board/${name}/profile.toml`)]),
    ['lab', ''],
    ['lab', samples('technician/lab').findLast((toml) => toml.includes('[[user]]'))],
  ])('take a good %s file (%#)', (kind, toml) => expect(verdicts(kind, toml)).toEqual([true, true]));

  test.each([
    ['radio', RADIO.replace(/^proxy.*/m, '')],
    ['radio', RADIO.replace('[account]', '[account]\ndialect = "tetra"')],
    ['radio', RADIO.replace('[[channel]]', '[channel]')],
    ['radio', `${RADIO}[audio]\nvolume = 101`],
    ['radio', `${RADIO}[audio]\nptime = 30`],
    ['radio', `${RADIO}[audio]\ncodecs = []`],
    ['radio', `${RADIO}[control]\ntoken = "two words"`],
    ['radio', `${RADIO}[flor]`],
    ['board', '[[button]]\nchip = "a"\nkey = "KEY_F1"'],
    ['board', '[[knob]]\naction = "volume"\nchip = "a"\na = 1'],
    ['board', 'version = 2'],
    ['lab', '[[user]]\nname = "Alice"'],
    ['lab', 'limits.queue = "16"'],
  ])('refuse a bad %s file (%#)', (kind, toml) => expect(verdicts(kind, toml)).toEqual([false, false]));
});

describe('the OpenRPC document', () => {
  const document = published('control.openrpc.json');

  test("follows OpenRPC's own schema, and has every method", () => {
    // That schema leans on a copy of draft 7 under another name.
    const text = JSON.stringify({ ...openrpcDocument, $schema: undefined })
      .replace('/#/definitions/JSONSchemaObject/properties/', '/#/properties/')
      .replace(/https:\/\/meta\.json-schema\.tools\/?/g, 'http://json-schema.org/draft-07/schema');
    const ajv = new Ajv({ strict: false, validateFormats: false });
    const judge = ajv.compile(JSON.parse(text));
    expect([judge(document), judge.errors]).toEqual([true, null]);
    expect(judge({ ...document, methods: [{ name: 'x' }] })).toBe(false);
    expect(document.methods.map(({ name }) => name).sort()).toEqual([...METHODS.keys()].sort());
  });

  test.each([
    ['call.start', { type: 'private', targets: ['sip:bob@example.org'], answer: 'override' }, true],
    ['message.send', { items: [{ type: 'IMAGE/JPEG', base64: 'AAAA' }] }, true],
    ['ptt.press', {}, true],
    ['ptt.press', { hold: 3 }, false],
    ['call.start', { targets: ['sip:bob@example.org'] }, false],
    ['call.start', { type: 'conference' }, false],
    ['call.invite', { targets: [] }, false],
    ['message.send', { items: [{ text: 'a', base64: 'AAAA' }] }, false],
    ['settings.set', { volume: 0.5 }, false],
  ])('agrees with the radio on %s %j', (method, params, good) => {
    const taken = complaints(controlApi.params(method), params).length === 0;
    expect([taken, v.is(METHODS.get(method).params, params)]).toEqual([good, good]);
  });

  test('holds a notification to its shape, through references', () => {
    const schema = controlApi.notification('call.failed');
    expect(complaints(schema, { refusal: { reason: 'busy', message: 'Busy.' } })).toEqual([]);
    expect(complaints(schema, { refusal: { reason: 'bored' } })).toHaveLength(2);
  });
});
