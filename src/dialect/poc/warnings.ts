import type { CallRequest } from '../call.ts';
import { type Reason, type Refusal, refusal, type Warning } from '../refusal.ts';

/** OMA PoC Control Plane 5.6. MCPTT gives the same numbers other meanings. */
const CODES: Readonly<Record<number, Reason>> = {
  100: 'wrong-group-type',
  101: 'wrong-group-type',
  102: 'too-many-participants',
  104: 'too-many-sessions',
  105: 'no-focus',
  106: 'no-focus',
  110: 'dispatcher-present',
  113: 'not-a-dispatcher',
  114: 'qoe-mismatch',
  115: 'qoe-not-authorised',
  117: 'not-a-dispatcher',
  121: 'not-authorised',
  130: 'conflicting-uri',
};

export function pocWarning(_status: number, { code, text }: Warning): Reason | undefined {
  // 121 stands for every policy; only its text says which.
  if (code === 121 && /override/i.test(text)) return 'override-not-allowed';
  return CODES[code ?? 0];
}

/** The text of 121 is the server's own, so after an override that is its likeliest cause (7.3.1.5). */
export const explainOverride = (why: Refusal, { answer }: CallRequest): Refusal =>
  answer === 'override' && why.warning?.code === 121 ? { ...why, ...refusal('override-not-allowed') } : why;
