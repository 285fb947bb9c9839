import { expect, test } from 'vitest';
import { fileOf, formatsOf, heard, logOf, logsIn, NOON, press, presses, reportOn } from './records.ts';

const quick = (count) => presses(count, { accessMs: 100 });
const access = (entries) => reportOn(logOf(entries)).all.limits[0];
const outage = (changes) => ({
  type: 'outage',
  since: 1000,
  ms: 0,
  cause: 'timeout',
  outcome: 'open',
  ...changes,
});

test('95 % must be under the limit, and the limit itself is over', () => {
  const late = press({ accessMs: 300 });
  expect(access([...quick(19), late])).toMatchObject({ verdict: 'met', within: 19, p95Ms: 100 });
  expect(access([...quick(18), late, late])).toMatchObject({ verdict: 'missed', p95Ms: 300 });
});

test('too few presses get no verdict, and few get a wide interval', () => {
  expect(access(quick(19))).toMatchObject({ verdict: 'too-few', p95Ms: null, medianMs: 100 });
  expect(access([])).toMatchObject({ verdict: 'too-few', interval: null, medianMs: null });
  expect(access(quick(20)).interval).toEqual([0.8389, 1]);
});

test.each([
  { outcome: 'denied', cause: 'no-answer' },
  { outcome: 'denied', cause: 'no-resources', ms: 20 },
  { outcome: 'call-failed', cause: 'lost' },
  { outcome: 'discarded', ms: 8000 },
  { outcome: 'abandoned', ms: 300 },
])('a failed press counts against the limit: %o', (failure) => {
  const judged = access([...quick(18), ...presses(2, failure)]);
  expect(judged).toMatchObject({ verdict: 'missed', counted: 20, failed: 2, p95Ms: 'failed' });
});

test.each([
  { outcome: 'denied', cause: 'busy' },
  { queued: true, accessMs: 9000 },
  { outcome: 'abandoned', ms: 50 },
])('a press that says nothing of speed is left out, and counted as that: %o', (other) => {
  expect(access([...quick(20), press(other)])).toMatchObject({ counted: 20, within: 20, leftOut: 1 });
});

test('presses that began a call have their own limit, and each radio its own verdict', () => {
  const report = reportOn(
    logOf(presses(20, { beganCall: true, accessMs: 900 })),
    logOf(presses(20, { beganCall: true, accessMs: 1100 }), { radio: 'Ladder 2' }),
  );
  const verdicts = ({ limits }) => limits.map(({ verdict }) => verdict).join();
  expect([...report.radios, report.all].map(verdicts)).toEqual([
    'too-few,met',
    'too-few,missed',
    'too-few,missed',
  ]);
});

test('loss and concealment are weighted by the length of each burst', () => {
  const bursts = [
    heard({ packets: 5, lost: 5, frames: 5, concealed: 5 }),
    heard({ packets: 90, lost: 0, frames: 40 }),
  ];
  expect(reportOn(logOf(bursts)).all).toMatchObject({ loss: 0.05, concealment: 0.1 });
});

test('an outage is one, however often noted, and one cut short lasts until the last record', () => {
  const report = reportOn(
    logOf([
      outage(),
      outage({ t: 5000, ms: 4000, outcome: 'restored' }),
      outage({ t: 9000, since: 9000 }),
      press({ t: 70_000, outcome: 'call-failed' }),
    ]),
  );
  expect(report.outages).toMatchObject([
    { time: '2025-06-01T12:00:01.000Z', ms: 4000, outcome: 'restored' },
    { ms: 61_000, outcome: 'open' },
  ]);
  expect(report.page).toContain('at least 61 s');
});

test('an outage whose end was damaged is not stretched', () => {
  const log = logOf([outage(), outage({ ms: 1000, outcome: 'restored' }), press({ t: 900_000 })]);
  const report = reportOn(log.replace('restored', 'rest'));
  expect(report.outages).toMatchObject([{ ms: 0, outcome: 'open' }]);
  expect(report.warnings).toEqual([
    expect.stringMatching(/Damaged lines .*: 1, the first at line 3/),
    expect.stringMatching(/Records missing .*: 1/),
  ]);
});

test('a clock that is set late dates the whole run, and one never set dates nothing', () => {
  const stepped = reportOn(logOf([press(), press({ wall: NOON + 2000 })], { wall: 5 }));
  expect(stepped.runs).toMatchObject([{ started: '2025-06-01T12:00:00.000Z', clockStepped: true }]);
  expect(stepped.presses[0].time).toBe('2025-06-01T12:00:00.500Z');
  const unset = reportOn(logOf(quick(20), { wall: 5 }));
  expect(unset.runs).toMatchObject([{ started: null, toMs: 20_000 }]);
  expect(unset.all.limits[0].verdict).toBe('met');
  expect(unset.page).toContain('Running time');
});

test.each([[[]], [[heard({ outcome: 'silent', frames: 0 })]], [presses(30, { outcome: 'call-failed' })]])(
  'a page with little to plot has no holes (%#)',
  (entries) => {
    const page = reportOn(logOf(entries), logOf([], { run: 'b', wall: 0 })).page;
    expect(page).not.toMatch(/NaN|Infinity|undefined|null/);
    expect(page.match(/Not measured/g)).toHaveLength(2);
  },
);

test('names are text on the page, which refers to nothing outside', () => {
  const name = '"><img src=x>&';
  const entries = [press({ outcome: 'denied', cause: name }), outage({ cause: name })];
  const page = reportOn(logOf(entries, { radio: name, software: name })).page;
  expect(page).toContain('&#34;&#62;&#60;img src=x&#62;&#38;');
  expect(page).not.toMatch(/<img|<script|<link|href=|url\(|https?:/);
});

test('the CSV holds no formula, and no name breaks a row', () => {
  const entries = [heard({ talker: ' @a;=b,"c"\nd', jitterMs: 1.5 })];
  expect(
    reportOn(logOf(entries, { radio: '=1+1' }))
      .csv.split('\r\n')
      .slice(2),
  ).toEqual([
    `'=1+1,a,2025-06-01T12:00:00.000Z,0,heard,played,,1000,,"' @a;'=b,""c""\uFFFDd",,,,,,,1.5,50,0,0,`,
    '',
  ]);
});

test('the report is the same from a temporary file, and from records in any order and given twice', () => {
  const entries = Array.from(
    { length: 1200 },
    (_, n) =>
      [press({ accessMs: n }), heard({ jitterMs: n % 70, talker: 'Łódź' }), outage({ since: 1000 * n })][
        n % 3
      ],
  );
  const log = logOf(entries);
  const lines = log.split(/(?<=\n)/);
  const jumbled = [...lines.filter((_, n) => n % 500 > 250).reverse(), ...lines].join('');
  const { json, presses, heard: bursts, outages, all, csv } = reportOn(log);
  expect(json).toBe(`${JSON.stringify(JSON.parse(json), null, 2)}\n`);
  expect([presses.length, bursts.length, all.limits[0].medianMs]).toEqual([400, 400, 597]);
  const spooled = formatsOf(logsIn([fileOf(jumbled)], 0));
  expect(spooled).toMatchObject({ presses, heard: bursts, outages, all, csv });
});

test('a log that has lost its line ends, or has a long stretch of damage, keeps its records', () => {
  const log = logOf(quick(600));
  expect(reportOn(log.replaceAll('\n', '')).sources).toMatchObject([{ records: 601, damaged: 0 }]);
  expect(reportOn('x'.repeat(131_066) + log).sources).toMatchObject([{ records: 601, damaged: 1 }]);
});
