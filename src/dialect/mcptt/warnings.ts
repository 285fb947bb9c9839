import type { Reason, Warning } from '../refusal.ts';

/** TS 24.379 4.4. PoC gives the same numbers other meanings. */
const CODES: readonly (readonly [Reason, ...codes: number[]])[] = [
  ['not-authorised', 100, 105, 106, 107, 108, 109, 119, 121, 138, 144, 147],
  ['service-authorisation', 101],
  ['too-many-affiliations', 102],
  ['too-many-group-calls', 103],
  ['no-focus', 104, 128],
  ['declined', 110],
  ['members-missing', 112],
  ['not-found', 113, 114, 142],
  ['group-disabled', 115, 148],
  ['not-a-member', 116],
  ['wrong-group-type', 117, 118],
  ['not-affiliated', 120],
  ['too-many-participants', 122],
  ['too-many-sessions', 124],
  ['answer-mode-not-allowed', 125, 126],
  ['caller-refused', 127, 159],
  ['security', 136, 139, 140],
  ['call-over', 137],
  ['unknown-to-server', 141],
  ['override-not-allowed', 143],
  ['invalid-request', 145, 150],
  ['unavailable', 146],
  ['too-many-devices', 164],
];

export function mcpttWarning(status: number, { code, text }: Warning): Reason | undefined {
  // The drafts used these two numbers for other things.
  if (code === 101 && /call/i.test(text)) return 'not-authorised';
  if (code === 105 && status === 486) return 'too-many-sessions';
  return CODES.find(([, ...codes]) => codes.includes(code ?? 0))?.[0];
}
