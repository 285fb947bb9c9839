import { SHARE } from './limits.ts';
import { html, type Markup } from './markup.ts';
import type { Samples } from './samples.ts';

const WIDTH = 460;
const HEIGHT = 240;
const AREA = { left: 48, right: WIDTH - 18, top: 18, bottom: HEIGHT - 40 };
/** More steps than this cannot be told apart. */
const MOST_STEPS = 400;

/** Round values from 0 to at least `most`. */
export function ticksTo(most: number): number[] {
  const power = 10 ** Math.floor(Math.log10(most / 5));
  const step = power * ([1, 2, 5].find((each) => each * power * 6 >= most) ?? 10);
  return Array.from({ length: Math.ceil(most / step) + 1 }, (_, at) => Number((at * step).toPrecision(6)));
}

interface Distribution {
  readonly title: string;
  readonly unit: string;
  /** What one sample is, in the plural. */
  readonly of: string;
  /** An infinite one is a failure, and keeps the curve from reaching the top. */
  readonly samples: Samples;
  /** The axis goes at least this far. */
  readonly least: number;
  readonly limit?: number;
}

/** The share of samples at or below each value. */
export function distributionPlot({ title, unit, of, samples, least, limit }: Distribution): Markup {
  if (samples.size === 0)
    return html`<figure><figcaption>${title}</figcaption><p class="empty">No ${of} to plot.</p></figure>`;
  const finite = samples.count(Number.isFinite);
  const far = Math.max(least, samples.largest ?? 0);
  // One very late press must not squeeze the limit into a corner.
  const ticks = ticksTo(limit ? Math.min(far, 4 * limit) : far);
  const end = ticks.at(-1) ?? 1;
  const { left, right, top, bottom } = AREA;
  const x = (value: number): number => left + ((right - left) * value) / end;
  const y = (share: number): number => bottom - (bottom - top) * share;
  const shown = samples.count((value) => value <= end);
  const stride = Math.ceil(shown / MOST_STEPS);
  const places = Array.from(
    { length: shown && Math.ceil(shown / stride) },
    (_, step) => ((shown - 1) % stride) + step * stride,
  );
  const steps = samples
    .at(places)
    .map((value, step) => html`H${x(value)}V${y(((places[step] ?? 0) + 1) / samples.size)}`);
  const asides = [
    `${of}: ${samples.size}`,
    ...(finite < samples.size ? [`failed: ${samples.size - finite}`] : []),
    ...(shown < finite ? [`beyond the axis: ${finite - shown}`] : []),
  ];
  return html`<figure><figcaption>${title} <small>${asides.join(', ')}</small></figcaption>
<svg viewBox="0 0 ${WIDTH} ${HEIGHT}" role="img" aria-label="${title}: the share of ${of} at or below each value">
${[0, 0.25, 0.5, 0.75, 1].map(
  (share) =>
    html`<path class="grid" d="M${left} ${y(share)}H${right}"/><text x="${left - 6}" y="${y(share) + 4}" text-anchor="end">${100 * share} %</text>`,
)}
${ticks.map((tick) => html`<text x="${x(tick)}" y="${bottom + 16}" text-anchor="middle">${String(tick)}</text>`)}
<text x="${(left + right) / 2}" y="${HEIGHT - 5}" text-anchor="middle">${unit}</text>
${
  limit !== undefined &&
  html`<path class="limit" d="M${x(limit)} ${bottom}V${y(SHARE)}H${right}"/><text class="bad" x="${x(limit) + 6}" y="${bottom - 8}">${100 * SHARE} % under ${limit} ms</text>`
}
<path class="curve" d="M${left} ${bottom}${steps}H${right}"/></svg></figure>`;
}
