import { parseQualified } from '../messages/grammar.ts';
import type { SipRequest } from '../messages/message.ts';
import type { Dialog } from './dialog.ts';

/** Whether a Replaces or Target-Dialog names `dialog`. Peers disagree on which tag is which, so either order does. */
export function namesDialog(header: string, dialog: Dialog): boolean {
  const { value, params } = parseQualified(header);
  const tags = [...params].flatMap(([name, tag]) => (name.endsWith('-tag') ? [tag] : []));
  return value === dialog.callId && tags.includes(dialog.localTag) && tags.includes(dialog.remoteTag);
}

/** The candidate whose dialog an INVITE replaces (RFC 3891), or undefined if it has no Replaces. */
export function replacedBy<T>(
  invite: SipRequest,
  candidates: readonly T[],
  dialogOf: (candidate: T) => Dialog | undefined,
): T | 'unknown' | undefined {
  const header = invite.headers.get('Replaces');
  if (header === undefined) return undefined;
  const named = (dialog: Dialog | undefined): boolean =>
    Boolean(dialog?.usage && namesDialog(header, dialog));
  return candidates.find((candidate) => named(dialogOf(candidate))) ?? 'unknown';
}
