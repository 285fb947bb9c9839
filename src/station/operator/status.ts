import type { ClientStatus } from '../../client/index.ts';
import { type Refusal, refusal } from '../../dialect/refusal.ts';
import type { Operator } from '../../operator/operator.ts';
import type { OperatorStatus } from '../../radio/operator.ts';
import type { Plan } from './plan.ts';
import type { Provisioning } from './provisioning.ts';

export function operatorStatusOf({ signIn, sync, problem }: Operator, { profile }: Plan): OperatorStatus {
  const { user, needsPerson } = signIn;
  const withUser = needsPerson ? 'expired' : 'signed-in';
  return {
    signIn: user ? withUser : needsPerson ? 'signed-out' : 'signing-in',
    user: user ?? null,
    organisation: profile?.organisation ?? null,
    documents: sync.state,
    notified: sync.notified.has('configuration'),
    rights: profile?.rights ?? null,
    problem: problem
      ? { step: problem.step, cause: problem.error.kind, message: problem.error.message }
      : null,
  };
}

/**
 * The client's status, with what the operator keeps it from. Trouble on the web side shows here only when it is why
 * the radio cannot be used.
 * @param held given while the client is not running
 */
export function qualified(
  status: ClientStatus,
  { signIn, sync, problem }: Operator,
  { rules, unheard, tuning }: Provisioning,
  held: { readonly why?: Refusal } | undefined,
): ClientStatus {
  const web = problem && refusal(problem.step, problem.error.message);
  const out = (service: 'offline' | 'connecting', why: Refusal | undefined): ClientStatus => ({
    ...status,
    service,
    problem: why ?? null,
  });
  if (held) {
    const noUser = held.why?.reason === 'sign-in' && !signIn.user;
    const why = noUser ? (web ?? (signIn.needsPerson ? held.why : undefined)) : held.why;
    return out(why ? 'offline' : 'connecting', why);
  }
  if (status.service !== 'ready') {
    if (status.problem?.reason !== 'service-authorisation') return status;
    const renewing =
      'The server refused the access token, and the radio is getting another. If that lasts, check operator.scopes.';
    const own =
      problem?.step === 'sign-in'
        ? web
        : signIn.user
          ? { ...status.problem, message: renewing }
          : refusal('sign-in');
    return out(status.service, own);
  }
  const closed = [...unheard].map(([{ name, request }, { reason, message }]) => ({
    channel: name,
    group: request.targets[0] ?? '',
    reason,
    message,
  }));
  const noChannels = !tuning.home && !rules.plan.profile;
  const why = rules.protection ?? (tuning.home && unheard.get(tuning.home)) ?? (noChannels ? web : undefined);
  const whole = why || (noChannels && sync.state === 'loading') ? out('connecting', why) : status;
  const others = status.unheard.filter(({ channel }) => !closed.some((each) => each.channel === channel));
  return { ...whole, unheard: [...closed, ...others] };
}
