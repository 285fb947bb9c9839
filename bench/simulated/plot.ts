export interface Series {
  readonly name: string;
  readonly colour: string;
  /** Seconds and milliseconds, in order of time. */
  readonly points: readonly (readonly [number, number])[];
}

const WIDTH = 900;
const HEIGHT = 320;
const LEFT = 60;
const RIGHT = WIDTH - 20;
const TOP = 40;
const BOTTOM = HEIGHT - 30;
/** The line is lifted across a longer gap, such as between bursts. */
const GAP_S = 0.5;

const escaped = (text: string): string => text.replace(/[<>&]/g, (sign) => `&#${sign.charCodeAt(0)};`);

/** Round numbers from zero to just past `most`. */
function ticks(most: number): number[] {
  const power = 10 ** Math.floor(Math.log10(most / 8));
  const step = power * ([1, 2, 5].find((times) => most / (times * power) <= 8) ?? 10);
  return Array.from({ length: Math.ceil(most / step) + 1 }, (_, n) => n * step);
}

export function plot(title: string, series: readonly Series[]): string {
  const points = series.flatMap((line) => line.points);
  const seconds = ticks(points.reduce((most, [s]) => Math.max(most, s), 8));
  const delays = ticks(points.reduce((most, [, ms]) => Math.max(most, ms), 8));
  const x = (s: number) => Math.round(LEFT + ((RIGHT - LEFT) * s) / (seconds.at(-1) ?? 1));
  const y = (ms: number) => Math.round(BOTTOM - ((BOTTOM - TOP) * ms) / (delays.at(-1) ?? 1));

  const path = (line: Series): string => {
    // One point to a column of pixels, the highest, keeps the file small and the peaks true.
    const columns = new Map<number, { ms: number; lifted: boolean }>();
    for (const [n, [s, ms]] of line.points.entries()) {
      const lifted = s - (line.points[n - 1]?.[0] ?? Number.NEGATIVE_INFINITY) > GAP_S;
      const column = columns.get(x(s)) ?? { ms, lifted };
      columns.set(x(s), { ...column, ms: Math.max(ms, column.ms) });
    }
    return [...columns].map(([at, { ms, lifted }]) => `${lifted ? 'M' : 'L'}${at} ${y(ms)}`).join('');
  };

  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${HEIGHT}" font-family="sans-serif" font-size="12">`,
    `<title>${escaped(title)}</title>`,
    `<rect width="${WIDTH}" height="${HEIGHT}" fill="white"/>`,
    `<text x="${LEFT}" y="22" font-size="14">${escaped(title)}</text>`,
    ...delays.flatMap((ms) => [
      `<path d="M${LEFT} ${y(ms)}H${RIGHT}" stroke="#e4e4e4"/>`,
      `<text x="${LEFT - 6}" y="${y(ms) + 4}" text-anchor="end">${ms} ms</text>`,
    ]),
    ...seconds.map((s) => `<text x="${x(s)}" y="${BOTTOM + 18}" text-anchor="middle">${s} s</text>`),
    ...series.flatMap((line, n) => [
      `<path d="${path(line)}" fill="none" stroke="${line.colour}" stroke-width="1.4"/>`,
      `<text x="${RIGHT - 80 * (series.length - n)}" y="22" fill="${line.colour}">${escaped(line.name)}</text>`,
    ]),
    '</svg>\n',
  ].join('\n');
}
