import { messageOf } from '../../common/errors.ts';
import { printable } from '../../common/printable.ts';

/** A check gives what it found, or throws what is wrong and the fix. */
export type Check = readonly [subject: string, run: () => string | Promise<string>];

const row = (verdict: string, subject: string, message: string): string =>
  printable(`${verdict.padEnd(6)}${subject.padEnd(20)} ${message.replace(/\n */g, ' ')}`);

/** What has been tried so far, and what could not be. Each is printed as it comes, unless JSON is wanted. */
export class Findings {
  readonly checks: { subject: string; ok: boolean; message: string }[] = [];
  readonly unchecked: { subject: string; message: string }[] = [];
  readonly warnings: string[] = [];
  readonly #print: (line: string) => void;

  constructor(print: (line: string) => void) {
    this.#print = print;
  }

  add(subject: string, ok: boolean, message: string): boolean {
    this.checks.push({ subject, ok, message });
    this.#print(row(ok ? 'ok' : 'FAIL', subject, message));
    return ok;
  }

  async check([subject, run]: Check): Promise<boolean> {
    try {
      return this.add(subject, true, await run());
    } catch (error) {
      return this.add(subject, false, messageOf(error));
    }
  }

  /** @param why follows "not checked, as" */
  skip(subject: string, why: string): void {
    const message = `not checked, as ${why}`;
    this.unchecked.push({ subject, message });
    this.#print(row('skip', subject, message));
  }

  warn(message: string, subject = 'configuration'): void {
    this.warnings.push(message);
    this.#print(row('warn', subject, message));
  }
}
