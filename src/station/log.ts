import { isatty } from 'node:tty';
import { isoTime } from '../common/clock.ts';
import { messageOf } from '../common/errors.ts';
import type { Log } from '../common/log.ts';
import { printable } from '../common/printable.ts';
import { LineOutput } from './output.ts';

const LEVELS = ['debug', 'info', 'warn', 'error'];

/** JSON would show an error as `{}`. */
const withErrors = (_: string, value: unknown): unknown =>
  value instanceof Error ? { ...value, type: value.name, message: value.message, stack: value.stack } : value;

function json(value: unknown): string {
  try {
    return JSON.stringify(value, typeof value === 'object' ? withErrors : undefined) ?? 'null';
  } catch (error) {
    return JSON.stringify({ unprintable: messageOf(error) });
  }
}

const pairsOf = (facts: object): [string, string][] =>
  Object.entries(facts).flatMap(([key, value]) => (value === undefined ? [] : [[key, json(value)]]));

function readable(level: string, time: string, facts: object, msg: string): string {
  const pairs = pairsOf(facts).map(([key, value]) => ` ${key}=${value}`);
  return printable(`${time.slice(11, 23)} ${level.padEnd(5)} ${msg}${pairs.join('')}`);
}

function structured(level: string, time: string, facts: object, msg: string): string {
  const pairs = pairsOf({ level, time, ...facts, msg }).map(([key, value]) => `${json(key)}:${value}`);
  // JSON leaves these as they are, and the journal is read at a terminal too.
  return `{${pairs.join(',')}}`.replace(
    /[\p{Cc}\p{Bidi_Control}]/gu,
    (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** Hands each line of level `least` or above to `print`: for a person to read, or else as JSON. */
export function formattedLog(least: string, forPerson: boolean, print: (line: string) => void): Log {
  const format = forPerson ? readable : structured;
  const writer = (level: string): Log['info'] => {
    if (!LEVELS.includes(least) || LEVELS.indexOf(level) < LEVELS.indexOf(least)) return () => {};
    return (facts, msg) => print(format(level, isoTime(Date.now()), facts, msg));
  };
  return { debug: writer('debug'), info: writer('info'), warn: writer('warn'), error: writer('error') };
}

/** To standard error: lines for a person at a terminal, and JSON otherwise. It never waits for its reader. */
export function createLog(least: string): Log & { flushed(): Promise<void> } {
  const terminal = isatty(2);
  const output = new LineOutput(2, (dropped) =>
    (terminal ? readable : structured)(
      'warn',
      isoTime(Date.now()),
      { dropped },
      `${dropped} log ${dropped === 1 ? 'line was' : 'lines were'} dropped, because the log was not being read.`,
    ),
  );
  return { ...formattedLog(least, terminal, (line) => output.print(line)), flushed: () => output.flushed() };
}
