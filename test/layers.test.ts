import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { expect, test } from 'vitest';

const src = resolve(import.meta.dirname, '../src');

const BELOW_STATION = 'sip media dialect client device radio trace control config field-log'.split(' ');

/** What each folder may import besides itself and `common`. */
const MAY_IMPORT = {
  srtp: [],
  common: ['../package.json'],
  sip: [],
  media: [],
  dialect: ['sip'],
  client: ['sip', 'media', 'dialect'],
  device: ['media/ports.ts', 'radio/ports.ts'],
  radio: ['client', 'media'],
  trace: [],
  control: ['radio', 'trace'],
  lab: ['sip', 'media', 'dialect'],
  config: ['sip', 'media', 'dialect', 'client', 'device', 'radio', 'lab'],
  'field-log': ['radio', 'client', 'media', 'config'],
  station: [...BELOW_STATION, '../package.json'],
  demo: [...BELOW_STATION, 'station', 'lab'],
  cli: [...BELOW_STATION, 'station', 'lab', 'demo', '../package.json'],
  library: [
    'station/station.ts',
    'config',
    'control',
    'radio',
    'device/clocked.ts',
    'media/ports.ts',
    'dialect/call.ts',
    'dialect/refusal.ts',
  ],
};

const sources = readdirSync(src, { recursive: true })
  .filter((file) => file.endsWith('.ts'))
  .map((file) => ({ file, text: readFileSync(join(src, file), 'utf8') }));

function trespasses({ file, text }) {
  const [folder] = file.split('/');
  const allowed = [folder, 'common', 'srtp', ...MAY_IMPORT[folder]];
  return [...text.matchAll(/(?:from|import)\s*\(?\s*'(\.[^']+)'/g)]
    .map(([, path]) => relative(src, resolve(src, dirname(file), path)))
    .filter((target) => !allowed.some((each) => target === each || target.startsWith(`${each}/`)))
    .map((target) => `${file} imports ${target}`);
}

test('imports run one way', () => {
  expect(sources.length).toBeGreaterThan(100);
  expect(sources.flatMap(trespasses)).toEqual([]);
});

test('the check sees an import that runs the other way', () => {
  const text = "import type { Call } from '../client/call.ts';\nawait import('../lab/lab.ts');";
  expect(trespasses({ file: 'sip/x.ts', text })).toEqual([
    'sip/x.ts imports client/call.ts',
    'sip/x.ts imports lab/lab.ts',
  ]);
});

test('the client never asks which dialect it speaks', () => {
  const asking = sources.filter(
    ({ file, text }) => file.startsWith('client/') && /dialect\.name|dialect\/(mcptt|poc)\//.test(text),
  );
  expect(asking.map(({ file }) => file)).toEqual([]);
});

test('the library and its wiring leave the process to its host', () => {
  const embedded = sources.filter(({ file }) => file.startsWith('library/') || file === 'station/station.ts');
  const meddling = /\b(process|console)\.\w|stopSignal|createLog/;
  expect(embedded.length).toBeGreaterThan(3);
  expect(embedded.filter(({ text }) => meddling.test(text)).map(({ file }) => file)).toEqual([]);
});

test('protocol code takes its time, sockets and chance from the platform', () => {
  const reaching = /\b(setTimeout|setInterval|Date\.now|performance\.now|Math\.random)\(|node:dgram/;
  const layers = sources.filter(({ file }) => /^(sip|media|dialect|client|radio|lab)\//.test(file));
  expect(layers.filter(({ text }) => reaching.test(text)).map(({ file }) => file)).toEqual([]);
});
