import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { expect, test } from 'vitest';

const src = resolve(import.meta.dirname, '../src');

const PROTOCOL = ['sip', 'media', 'dialect'];
const IMS = ['ims', 'sim', 'ipsec'];
const BELOW_STATION = [
  ...IMS,
  ...PROTOCOL,
  'operator',
  'client',
  'radio',
  'device',
  'trace',
  'control',
  'config',
  'field-log',
];

/** What each folder may import besides itself, `common` and `srtp`. */
const MAY_IMPORT = {
  srtp: [],
  common: ['../package.json'],
  sip: [],
  media: [],
  dialect: ['sip'],
  operator: [],
  sim: [],
  ipsec: [],
  ims: ['sip', 'dialect', 'sim', 'ipsec'],
  client: [...PROTOCOL, 'ims'],
  radio: ['client', 'media'],
  device: ['media/ports.ts', 'radio/ports.ts', 'sim/ports.ts', 'sim/sim.ts'],
  trace: [],
  control: ['radio', 'trace'],
  config: [...PROTOCOL, 'radio', 'device'],
  'field-log': ['radio', 'media', 'config'],
  station: BELOW_STATION,
  lab: ['ims', 'sim', ...PROTOCOL, 'config', 'operator/http/stream.ts', 'radio/requests.ts'],
  demo: [...BELOW_STATION, 'station', 'lab'],
  cli: [...BELOW_STATION, 'station', 'lab', 'demo', '../package.json'],
  library: [...BELOW_STATION, 'station'],
};

const sources = readdirSync(src, { recursive: true })
  .filter((file) => file.endsWith('.ts'))
  .map((file) => ({ file, text: readFileSync(join(src, file), 'utf8') }));

/** Each import as `[importer, imported]`, whether of values or of types, static or dynamic. */
const importsOf = (files) =>
  files.flatMap(({ file, text }) =>
    [...text.matchAll(/(?:from|import)\s*\(?\s*'(\.[^']+)'/g)].map(([, path]) => [
      file,
      relative(src, resolve(src, dirname(file), path)),
    ]),
  );

const forbiddenImports = (files) =>
  importsOf(files)
    .filter(([file, target]) => {
      const [folder] = file.split('/');
      const allowed = [folder, 'common', 'srtp', ...MAY_IMPORT[folder]];
      return !allowed.some((each) => target === each || target.startsWith(`${each}/`));
    })
    .map(([file, target]) => `${file} imports ${target}`);

/**
 * Cycles among the entries of any one folder, where a subfolder counts as a single entry.
 * A cycle of files in different folders makes one among those folders, so it is found too.
 */
function cycles(files) {
  const graph = new Map();
  for (const paths of importsOf(files)) {
    const [from, to] = paths.map((path) => path.split('/'));
    const depth = 1 + from.findIndex((name, at) => name !== to[at]);
    const [a, b] = [from, to].map((names) => names.slice(0, depth).join('/'));
    graph.set(a, (graph.get(a) ?? new Set()).add(b));
  }
  const found = [];
  const finished = new Set();
  const visit = (entry, trail) => {
    if (trail.includes(entry)) found.push([...trail.slice(trail.indexOf(entry)), entry].join(' > '));
    else if (!finished.has(entry)) {
      for (const next of graph.get(entry) ?? []) visit(next, [...trail, entry]);
      finished.add(entry);
    }
  };
  for (const entry of graph.keys()) visit(entry, []);
  return found;
}

test('imports run one way', () => {
  expect(sources.length).toBeGreaterThan(100);
  expect(forbiddenImports(sources)).toEqual([]);
});

test('the check sees an import that runs the other way', () => {
  const text = "import type { Call } from '../client/call.ts';\nawait import('../lab/lab.ts');";
  expect(forbiddenImports([{ file: 'sip/x.ts', text }])).toEqual([
    'sip/x.ts imports client/call.ts',
    'sip/x.ts imports lab/lab.ts',
  ]);
});

test('no files or folders import each other in a cycle', () => {
  expect(cycles(sources)).toEqual([]);
});

test('the check sees a cycle of files, even through an import of types', () => {
  const files = [
    { file: 'sip/a.ts', text: "import { b } from './b.ts';" },
    { file: 'sip/b.ts', text: "export { c } from './c.ts';" },
    { file: 'sip/c.ts', text: "import type { A } from './a.ts';" },
  ];
  expect(cycles(files)).toEqual(['sip/a.ts > sip/b.ts > sip/c.ts > sip/a.ts']);
  expect(cycles(files.slice(1))).toEqual([]);
});

test('the check sees a cycle of folders whose files form none', () => {
  const files = [
    { file: 'lab/one/a.ts', text: "import { b } from '../two/b.ts';" },
    { file: 'lab/two/c.ts', text: "await import('../one/d.ts');" },
  ];
  expect(cycles(files)).toEqual(['lab/one > lab/two > lab/one']);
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
  const layers = sources.filter(({ file }) => /^(sip|sim|ims|media|dialect|client|radio|lab)\//.test(file));
  expect(layers.filter(({ text }) => reaching.test(text)).map(({ file }) => file)).toEqual([]);
});
