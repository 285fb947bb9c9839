import { printable } from '../common/printable.ts';

export const FAILURES = [
  'dns',
  'unreachable',
  'tls',
  'timeout',
  /** The server is there, and has a fault of its own or is overloaded. */
  'unavailable',
  /** Its answer is too large, or is not what was asked for. */
  'invalid',
  'not-found',
  'forbidden',
  /** The access token or the refresh token is no longer taken. */
  'token',
  'password',
  /** The login needs a script, a second factor or another site. */
  'browser',
  /** Something in the radio's configuration, or in the operator's, has to change. */
  'configuration',
] as const;

export type FailureKind = (typeof FAILURES)[number];

/** Why a step on the web side failed. Its message gives the cause and the fix, and holds no secret. */
export class OperatorError extends Error {
  override readonly name = 'OperatorError';
  readonly kind: FailureKind;
  /** From `Retry-After`. */
  readonly retryMs?: number;
  /** The request is known not to have left the radio. */
  readonly unsent: boolean;

  constructor(kind: FailureKind, message: string, more: { retryMs?: number; unsent?: boolean } = {}) {
    super(printable(message));
    this.kind = kind;
    this.retryMs = more.retryMs;
    this.unsent = more.unsent ?? false;
  }

  /** Whether the same request may soon succeed. */
  get passing(): boolean {
    return ['dns', 'unreachable', 'tls', 'timeout', 'unavailable'].includes(this.kind);
  }
}

export class TooLargeError extends OperatorError {
  constructor(host: string, mostBytes: number) {
    super(
      'invalid',
      `The answer of ${host} is larger than ${mostBytes / 1024} KiB. Ask the operator for a smaller one.`,
    );
  }
}

const LONGEST_RETRY_AFTER_SECONDS = 3600;

/** Throws if the status says that the server cannot serve anyone just now. */
export function requireAvailable(
  { status, headers }: { status: number; headers: Readonly<Record<string, string | undefined>> },
  { host }: URL,
): void {
  if (status < 500 && status !== 408 && status !== 429) return;
  const seconds = Math.min(Number(headers['retry-after']) || 0, LONGEST_RETRY_AFTER_SECONDS);
  throw new OperatorError('unavailable', `${host} answered ${status}. If that lasts, tell the operator.`, {
    retryMs: 1000 * seconds,
  });
}

/** Any other error is a fault of the radio's own. Its text is left out, since it may quote a secret. */
export const asOperatorError = (error: unknown): OperatorError =>
  error instanceof OperatorError
    ? error
    : new OperatorError(
        'invalid',
        `The operator's answer could not be used (${error instanceof Error ? error.name : 'unknown'}). Run "talkburst doctor".`,
      );
