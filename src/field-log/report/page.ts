import { FEWEST, type Judgement, SHARE } from './limits.ts';
import { type Content, dateOf, duration, html, type Markup, percent } from './markup.ts';
import { distributionPlot } from './plots.ts';
import type { Samples } from './samples.ts';
import { STYLE } from './style.ts';
import { MOST_ROWS, type Report } from './summary.ts';
import type { Summary } from './tally.ts';
import { timelines } from './timeline.ts';

const VERDICTS = { met: 'Met', missed: 'Missed', 'too-few': 'Too few presses to judge' };
const ENDINGS = { restored: 'service came back', stopped: 'the radio was stopped', open: 'the log ends' };

const time = (ms: number | 'failed' | null): string =>
  typeof ms === 'number' ? `${Number(ms.toFixed(ms < 10 ? 1 : 0))} ms` : (ms ?? '–');

const table = (heads: readonly string[], rows: readonly (readonly Content[])[]): Markup =>
  html`<div class="scroll"><table><thead><tr>${heads.map((head) => html`<th>${head}</th>`)}</tr></thead>
<tbody>${rows.map((row) => html`<tr>${row.map((cell) => html`<td>${cell}</td>`)}</tr>\n`)}</tbody></table></div>`;

const cutShort = (count: number, which: string): Content =>
  count > MOST_ROWS &&
  html`<p class="note">These are the ${MOST_ROWS} ${which} of ${count}. The JSON and CSV formats have all.</p>`;

function card(judgement: Judgement): Markup {
  const { kpi, name, limitMs, note, verdict, counted, within, failed, leftOut, interval } = judgement;
  const [low = 0, high = 1] = interval ?? [];
  const unsure = low < SHARE && high > SHARE ? ', so another trial could go the other way' : '';
  const figures = {
    Median: time(judgement.medianMs),
    '95th percentile': time(judgement.p95Ms),
    Failed: failed,
    'Left out': leftOut,
  };
  const confidence =
    verdict === 'too-few'
      ? `A verdict needs ${FEWEST} presses.`
      : `With 95 % confidence the true share is ${percent(low)} to ${percent(high)}${unsure}.`;
  return html`<div class="card ${verdict}"><h3>KPI ${kpi}: ${name} <small>${percent(SHARE)} under ${limitMs} ms</small></h3>
<p class="verdict">${VERDICTS[verdict]}</p>
<p><b>${within} of ${counted}</b> presses${counted > 0 && ` (${percent(within / counted)})`} were under the limit.</p>
<dl>${Object.entries(figures).map(([term, value]) => html`<div><dt>${term}</dt><dd>${String(value)}</dd></div>`)}</dl>
<p class="note">${confidence} ${note}</p></div>`;
}

function limits({ all, unmeasured, distributions }: Report): Markup {
  const plots = distributions.access.map(({ limit, samples }) =>
    distributionPlot({
      title: limit.name,
      unit: 'ms from the press to the go-ahead',
      of: 'presses',
      samples,
      least: 1.6 * limit.limitMs,
      limit: limit.limitMs,
    }),
  );
  return html`<h2>The 3GPP limits</h2><div class="pair">${all.limits.map(card)}${plots}
${unmeasured.map(
  ({ kpi, name, limitMs, why }) =>
    html`<div class="card"><h3>KPI ${kpi}: ${name} <small>under ${limitMs} ms</small></h3><p><b>Not measured.</b> ${why}</p></div>`,
)}</div>
<p class="note">A press that failed counts as over the limit. Left out are presses that were queued, that the rules
of the floor refused (such as while another talked), or that were let go within the limit and before an answer. The limits are
those of 3GPP TS 22.179 clause 6.15 as others quote it, and were not checked against its text. Applying ${percent(SHARE)}
to KPI 2 is this report's choice. This is a measurement, and no certificate of conformance.</p>`;
}

function radios({ radios: each, all }: Report): Markup {
  const judged = ({ verdict, within, counted }: Judgement): Markup =>
    html`${verdict === 'too-few' ? html`<small>too few</small>` : html`<b class="${verdict}">${verdict}</b>`}<br><small>${within} of ${counted}</small>`;
  const row = (name: Content, summary: Summary): Content[] => [
    name,
    duration(summary.loggedMs),
    summary.presses,
    ...summary.limits.map(judged),
    summary.played,
    percent(summary.loss),
    percent(summary.concealment),
    time(summary.medianJitterMs),
    summary.outages > 0 ? html`${summary.outages}<br><small>${duration(summary.outageMs)}</small>` : 0,
  ];
  const heads = ['Radio', 'Logged', 'Presses', 'KPI 1', 'KPI 2', 'Bursts heard', 'Packet loss', 'Concealed'];
  const rows = each.map((summary) => row(summary.radio, summary));
  return html`<h2>Radios</h2>${table(
    [...heads, 'Median jitter', 'Outages'],
    each.length > 1 ? [...rows, row(html`<b>All</b>`, all)] : rows,
  )}`;
}

function outcomes({ all }: Report): Markup {
  const rows = all.outcomes.map(({ outcome, count }) => [outcome, count, percent(count / all.presses)]);
  return html`<h2>How presses ended</h2>${rows.length > 0 ? table(['Outcome', 'Presses', 'Share'], rows) : html`<p>Nobody pressed.</p>`}`;
}

function speech({ distributions, all }: Report): Markup {
  const plot = (title: string, unit: string, least: number, samples: Samples) =>
    distributionPlot({ title, unit, least, of: 'bursts', samples });
  return html`<h2>Speech heard</h2>
<p>Bursts played: ${all.played}. Talkers announced from whom no speech came: ${all.silent}. Each curve shows the share of
bursts at or below a value. No 3GPP limit is applied to these.</p><div class="pair">${[
    plot('Packet loss', '% of packets', 5, distributions.lossPercent),
    plot('Concealment', '% of frames filled in', 5, distributions.concealedPercent),
    plot('Jitter', 'ms at the end of the burst', 10, distributions.jitterMs),
    plot('Time in the jitter buffer', 'ms, mean of the burst', 100, distributions.bufferingMs),
  ]}</div>`;
}

function outages({ longestOutages, all }: Report): Markup {
  const rows = longestOutages.map(({ radio, time: began, atMs, ms, cause, outcome }) => [
    radio,
    began ? dateOf(began) : `${duration(atMs)} after the start`,
    `${outcome === 'restored' ? '' : 'at least '}${duration(ms)}`,
    cause,
    ENDINGS[outcome],
  ]);
  return html`<h2>Outages</h2>${rows.length > 0 ? table(['Radio', 'Began (UTC)', 'Length', 'Cause', 'How it ended'], rows) : html`<p>None was logged.</p>`}
${cutShort(all.outages, 'longest')}<p class="note">An outage counts from when the radio noticed it. An idle radio may notice late, or not at all.</p>`;
}

function runs({ trial, sources }: Report): Markup {
  const each = trial.map(({ run }) => run);
  const rows = each
    .toSorted((a, b) => (a.started ?? '').localeCompare(b.started ?? ''))
    .slice(-MOST_ROWS)
    .map(({ radio, started, fromMs, toMs, software = '–', dialect = '–', stopped }) => [
      radio,
      started ? dateOf(started) : 'clock not set',
      duration(toMs - fromMs),
      software,
      dialect,
      stopped ? 'stopped' : 'power cut, crash or still running',
    ]);
  const files = sources.map(({ path, records, repeated, damaged }) => [path, records, repeated, damaged]);
  return html`<h2>Starts</h2>${table(['Radio', 'Started (UTC)', 'Logged', 'Software', 'Dialect', 'End'], rows)}
${cutShort(each.length, 'latest')}<h2>Files</h2>${table(['File', 'Records', 'Repeated', 'Damaged lines'], files)}`;
}

/** One page that needs nothing else, and runs no script. */
export function* pageOf(report: Report): Generator<string> {
  const { all, warnings } = report;
  yield html`<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>Talkburst field trial</title><style>${STYLE}</style></head><body><h1>Talkburst field trial</h1>
<p>Radios: <b>${report.radios.length}</b> · Time logged: <b>${duration(all.loggedMs)}</b> · Presses: <b>${all.presses}</b> ·
Bursts heard: <b>${all.played}</b> · Outages: <b>${all.outages}</b></p>
${warnings.length > 0 && html`<ul class="warnings">${warnings.map((warning) => html`<li>${warning}</li>`)}</ul>`}
${limits(report)}${radios(report)}<h2>Over time</h2>`.text;
  for (const part of timelines(report.trial)) yield part.text;
  yield html`
${outcomes(report)}${speech(report)}${outages(report)}${runs(report)}</body></html>
`.text;
}
