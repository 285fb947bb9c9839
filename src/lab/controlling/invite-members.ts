import type { CallSetup } from '../dialects/server-dialect.ts';
import { Rejection } from '../rejection.ts';
import type { CallParticipant, Invitee } from './conference.ts';

/** How an invitation of one or many is getting on. After `answered(true)` or `failed` nothing more is told. */
export interface Progress {
  ringing(): void;
  answered(confirmed: boolean): void;
  failed(rejection: Rejection): void;
}

/** One user's refusal is passed on as it is. Several that differ only say that nobody came. */
const summary = ([first, ...rest]: readonly Rejection[]): Rejection =>
  first && rest.every(({ cause }) => cause === first.cause) ? first : new Rejection('unavailable');

/**
 * Invites them all, and throws if none can even be tried.
 * @returns whether an automatic answer is expected. `progress` is told only later.
 */
export function inviteMembers(
  caller: CallParticipant,
  invitees: readonly Invitee[],
  setup: CallSetup,
  progress: Progress,
): boolean {
  const { conference } = caller;
  const rejections: Rejection[] = [];
  const invited: CallParticipant[] = [];
  let state: 'silent' | 'ringing' | 'settled' = 'silent';
  const ringing = (): void => {
    if (state !== 'silent') return;
    state = 'ringing';
    progress.ringing();
  };
  for (const invitee of invitees) {
    try {
      if (conference.room <= 0) throw new Rejection('call-full');
      invited.push(conference.context.invite(caller, invitee, setup, ringing));
    } catch (error) {
      if (!(error instanceof Rejection)) throw error;
      rejections.push(error);
    }
  }
  if (invited.length === 0) throw summary(rejections);
  const onOutcome = (rejection?: Rejection): void => {
    if (rejection) rejections.push(rejection);
    if (state === 'settled' || (rejection && rejections.length < invitees.length)) return;
    state = 'settled';
    if (rejection) progress.failed(summary(rejections));
    else progress.answered(true);
  };
  for (const participant of invited) participant.onOutcome = onOutcome;
  caller.onAnswered = onOutcome;
  return invited.some((participant) => participant.state === 'expected');
}
