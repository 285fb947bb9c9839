import { FRAME_BITS, HIGHEST_MODE, payloadBytes, type SpeechFormat } from '../common/speech-format.ts';
import { FRAME_MS } from './ports.ts';

interface ModeLimits {
  /** The receiver's codec mode request. */
  readonly request?: number | undefined;
  /** Our own ceiling, in kbit/s. */
  readonly bitrate?: number | undefined;
}

const agreedModes = new WeakMap<SpeechFormat, readonly number[]>();

function modesOf(format: SpeechFormat): readonly number[] {
  let modes = agreedModes.get(format);
  if (!modes) {
    const all = Array.from({ length: HIGHEST_MODE[format.codec] + 1 }, (_, mode) => mode);
    const agreed = all.filter((mode) => format.modeSet?.includes(mode));
    modes = agreed.length > 0 ? agreed : all;
    agreedModes.set(format, modes);
  }
  return modes;
}

/** The highest agreed mode in which `frames` frames fit a payload of `bytes`, if any does. */
export const highestFitting = (format: SpeechFormat, frames: number, bytes: number): number | undefined =>
  modesOf(format).findLast((mode) => payloadBytes(format, mode, frames) <= bytes);

/**
 * The mode for frame number `frame` of a burst: the best the limits allow (or else the lowest agreed),
 * approached as the format's rules for changing mode permit (RFC 4867 4.3.1 and 8.1).
 */
export function chooseMode(
  format: SpeechFormat,
  limits: ModeLimits,
  frame: number,
  previous: number | undefined,
): number {
  const bits = FRAME_BITS[format.codec];
  const modes = modesOf(format);

  const { request = Number.POSITIVE_INFINITY, bitrate = Number.POSITIVE_INFINITY } = limits;
  const allowed = (mode: number): boolean => mode <= request && (bits[mode] ?? 0) / FRAME_MS <= bitrate;
  let index = Math.max(0, modes.findLastIndex(allowed));

  const current = previous === undefined ? -1 : modes.indexOf(previous);
  if (current >= 0) {
    if (frame % (format.modeChangePeriod ?? 1) !== 0) index = current;
    else if (format.modeChangeNeighbor) index = current + Math.sign(index - current);
  }
  return modes[index] ?? 0;
}
