/** A mistake a person can fix. It is shown as a sentence or two, with no stack trace. */
export class UserError extends Error {
  override readonly name = 'UserError';

  /** @param fix what to do about it, as a sentence */
  constructor(problem: string, fix?: string) {
    super(fix ? `${problem} ${fix}` : problem);
  }
}

/** The command was right, and did not succeed. It exits 1, where a `UserError` exits 2. */
export class Failure extends Error {
  override readonly name = 'Failure';
}

/** Bytes from outside that do not follow their format. The receiver drops them, or answers 400. */
export class MalformedError extends Error {
  override readonly name = 'MalformedError';
}

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));

/** The errno name of a system error, such as `ENOENT`. */
export const codeOf = (error: unknown): string | undefined =>
  error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined;

/** The reader's result, or undefined if its input is malformed. */
export function unlessMalformed<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof MalformedError) return undefined;
    throw error;
  }
}
