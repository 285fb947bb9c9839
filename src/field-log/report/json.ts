import type { Report } from './summary.ts';

const BATCH = 256;

/** As `JSON.stringify` would indent it inside the report. */
const nested = (value: unknown): string => JSON.stringify(value, null, 2).replaceAll('\n', '\n  ');

function* listOf(items: Iterable<unknown>): Generator<string> {
  let opened = false;
  let batch: unknown[] = [];
  const flush = (): string => {
    const text = `${opened ? ',' : '['}${nested(batch).slice(1, -'\n  ]'.length)}`;
    [opened, batch] = [true, []];
    return text;
  };
  for (const item of items) if (batch.push(item) === BATCH) yield flush();
  if (batch.length > 0) yield flush();
  yield opened ? '\n  ]' : '[]';
}

export function* jsonOf({
  format,
  warnings,
  all,
  radios,
  unmeasured,
  trial,
  sources,
}: Report): Generator<string> {
  const head = { format, warnings, all, radios, unmeasured, runs: trial.map(({ run }) => run) };
  yield JSON.stringify(head, null, 2).slice(0, -'\n}'.length);
  for (const kind of ['presses', 'heard', 'outages'] as const) {
    yield `,\n  "${kind}": `;
    yield* listOf(
      (function* () {
        for (const run of trial) yield* run.listed(kind);
      })(),
    );
  }
  yield `,\n  "sources": ${nested(sources)}\n}\n`;
}
