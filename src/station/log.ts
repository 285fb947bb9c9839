import { isoTime } from '../common/clock.ts';
import { messageOf } from '../common/errors.ts';
import type { Log } from '../common/log.ts';
import { printable } from '../common/printable.ts';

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

/** To standard error: lines for a person at a terminal, and JSON otherwise. */
export function createLog(least: string): Log {
  const { stderr } = process;
  // A reader that has gone away is no reason to stop.
  stderr.on('error', () => {});
  const writer = (level: string): Log['info'] => {
    if (!LEVELS.includes(least) || LEVELS.indexOf(level) < LEVELS.indexOf(least)) return () => {};
    return (facts, msg) => {
      const time = isoTime(Date.now());
      stderr.write(`${(stderr.isTTY ? readable : structured)(level, time, facts, msg)}\n`);
    };
  };
  return { debug: writer('debug'), info: writer('info'), warn: writer('warn'), error: writer('error') };
}
