export interface Row {
  readonly measure: string;
  readonly ours: string;
  /** What we are compared with. Empty if nothing. */
  readonly peer: string;
  /** Empty for a figure that is only reported. */
  readonly target: string;
  /** Undefined where there is no target. */
  readonly met: boolean | undefined;
}

export const percent = (value: number): string => `${Math.max(0, value).toFixed(2)} %`;
export const milliseconds = (value: number): string => `${value.toFixed(0)} ms`;

export const reported = (measure: string, ours: string, peer: string): Row => ({
  measure,
  ours,
  peer,
  target: '',
  met: undefined,
});
