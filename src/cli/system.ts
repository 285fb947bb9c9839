import { pino } from 'pino';
import { systemClock } from '../common/clock.ts';
import type { Log } from '../common/log.ts';
import type { Platform } from '../common/platform.ts';
import { systemRandom } from '../common/random.ts';
import { markedNetwork } from '../common/system-network.ts';
import { dscpMarker } from '../device/dscp.ts';

/** Control characters from the network must not drive a terminal. */
export const printable = (text: string): string => text.replace(/[\p{Cc}\p{Bidi_Control}]/gu, '\uFFFD');

function readable(line: string): string {
  const { level, time, msg, ...facts } = JSON.parse(line);
  const pairs = Object.entries(facts).map(([key, value]) => ` ${key}=${JSON.stringify(value)}`);
  return `${printable(`${time.slice(11, 23)} ${level.padEnd(5)} ${msg}${pairs.join('')}`)}\n`;
}

/** To standard error: lines for a person at a terminal, and JSON otherwise. */
export function createLog(level: string): Log {
  const { stderr } = process;
  // A reader that has gone away is no reason to stop.
  stderr.on('error', () => {});
  return pino(
    {
      level,
      base: undefined,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
    },
    { write: (line) => stderr.write(stderr.isTTY ? readable(line) : line) },
  );
}

export const systemPlatform = (log: Log): Platform => ({
  clock: systemClock,
  network: markedNetwork(dscpMarker(log)),
  random: systemRandom,
  log,
});

/** Settles at the first SIGTERM or SIGINT. A second ends the process at once. */
export const stopSignal = (): Promise<void> =>
  new Promise((resolve) => {
    const stop = (): void => {
      process.off('SIGTERM', stop).off('SIGINT', stop);
      resolve();
    };
    process.on('SIGTERM', stop).on('SIGINT', stop);
  });
