/** One line of the table. */
export interface Row {
  readonly measure: string;
  readonly ours: string;
  readonly peer?: string;
  /** Absent, with `met`, for a figure that is only reported. */
  readonly target?: string;
  readonly met?: boolean;
  /** The readings behind the figure, for the JSON file. */
  readonly samples?: Readonly<Record<string, readonly number[]>>;
}

/** By nearest rank, so it is always a value that was seen. NaN if there is none, which meets no target. */
export const percentile = (values: readonly number[], share: number): number =>
  values.toSorted((a, b) => a - b)[Math.max(0, Math.ceil(share * values.length) - 1)] ?? Number.NaN;

export const median = (values: readonly number[]): number => percentile(values, 0.5);

export const sum = (values: readonly number[]): number => values.reduce((total, value) => total + value, 0);

export const times = (ours: number, peer: number): string => `${(ours / peer).toFixed(2)} x`;

/** Markdown, padded so that it also reads in a terminal. */
export function table(rows: readonly Row[]): string {
  const head = ['Measure', 'Ours', 'Peer or baseline', 'Target', 'Result'];
  const body = rows.map(({ measure, ours, peer = '', target = '', met }) => [
    measure,
    ours,
    peer,
    target,
    met === undefined ? '' : met ? 'met' : 'MISSED',
  ]);
  const widths = head.map((_, at) => Math.max(...[head, ...body].map((cells) => cells[at]?.length ?? 0)));
  const line = (cells: string[]): string =>
    `| ${cells.map((cell, at) => cell.padEnd(widths[at] ?? 0)).join(' | ')} |`;
  return [head, widths.map((width) => '-'.repeat(width)), ...body].map(line).join('\n');
}
