import { UserError } from '../common/errors.ts';
import type * as declared from './talkburst.d.ts';

export class TalkburstError extends Error implements declared.TalkburstError {
  override readonly name = 'TalkburstError';
  readonly code: declared.TalkburstError['code'];
  readonly reason: declared.Reason | undefined;

  constructor(code: TalkburstError['code'], message: string, reason?: declared.Reason) {
    super(message);
    this.code = code;
    this.reason = reason;
  }
}

export const asSetupError = (error: unknown): unknown =>
  error instanceof UserError ? new TalkburstError('setup', error.message) : error;
