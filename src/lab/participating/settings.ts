import { MalformedError } from '../../common/errors.ts';
import { readPocSettings } from '../../dialect/bodies/poc-settings.ts';
import { demands } from '../../dialect/headers.ts';
import { FOR_EVER } from '../../dialect/mcptt/constants.ts';
import { readMcpttInfo } from '../../dialect/mcptt/info.ts';
import { type Presence, presence, readPresence } from '../../dialect/mcptt/presence.ts';
import { TALKBURST } from '../../dialect/poc/constants.ts';
import { Notifier } from '../../sip/dialogs/notifier.ts';
import type { SipRequest } from '../../sip/messages/message.ts';
import { sameIdentity } from '../../sip/messages/uri.ts';
import type { ServerTransaction } from '../../sip/transactions/server.ts';
import type { ControllingContext } from '../controlling/conference.ts';
import { enterLate } from '../controlling/late-entry.ts';
import type { ServerDialect } from '../dialects/server-dialect.ts';
import { mcpttIdOf, userAt } from '../operator/accounts.ts';
import { isLabToken } from '../operator/tokens.ts';
import type { UserPolicy } from '../options.ts';
import { Rejection } from '../rejection.ts';
import type { ServiceSettings, Subscriber } from '../subscriber.ts';
import { configureLocation, passStandingAlerts } from './alerts.ts';

/** TS 24.379 7.3.3. A token of the identity server's says who the user is. Any other is only compared. */
function authorise({ options, tokens }: ControllingContext, policy: UserPolicy, token?: string) {
  if (tokens && isLabToken(token)) {
    const bearer = tokens.bearerOf(token);
    if (!bearer?.may('service') || bearer.user.disabled) throw new Rejection('bad-token');
    return bearer;
  }
  const wrong = policy.token === undefined ? options.operator?.signInRequired : token !== policy.token;
  if (wrong || policy.disabled) throw new Rejection('bad-token');
  return undefined;
}

/** PoC has the settings alone. */
function readSettings(
  context: ControllingContext,
  { policy }: Subscriber,
  dialect: ServerDialect,
  { headers, parts }: SipRequest,
): ServiceSettings {
  if (dialect.name !== 'mcptt' && !demands(headers, TALKBURST)) throw new Rejection('not-our-service');
  const settings = readPocSettings(parts);
  if (!settings?.answerMode)
    throw new MalformedError('poc-settings needs an answer-mode of automatic or manual');
  if (dialect.name !== 'mcptt' && policy.disabled) throw new Rejection('unknown-user');
  if (dialect.name !== 'mcptt') return { ...settings, dialect };
  const info = readMcpttInfo(parts);
  if (!info?.clientId) throw new MalformedError('mcptt-info needs mcptt-client-id');
  const signedIn = authorise(context, policy, info.accessToken);
  return { ...settings, dialect, signedIn, mcpttId: signedIn ? mcpttIdOf(signedIn.user) : info.requestUri };
}

/** Behind a core, this is the only sign of a radio that has started again (RFC 3903 4.2). */
const isFirst = ({ request }: ServerTransaction): boolean =>
  request.headers.get('SIP-If-Match') === undefined;

function mayUse({ directory }: ControllingContext, subscriber: Subscriber, group: string): boolean {
  try {
    return Boolean(directory.groupFor(subscriber, group));
  } catch (error) {
    if (error instanceof Rejection) return false;
    throw error;
  }
}

/** 7.3.3 and 9.2.2.2.15. The client's own PUBLISH replaces these. */
function affiliateImplicitly(context: ControllingContext, subscriber: Subscriber): void {
  const { affiliated } = subscriber.settings.state?.signedIn?.user ?? subscriber.policy;
  const groups = affiliated.filter((group) => mayUse(context, subscriber, group)).map((group) => ({ group }));
  const user = subscriber.party.uri;
  if (groups.length > 0 && !subscriber.affiliation.state)
    subscriber.affiliation.replace({ user, client: user, groups });
}

/** Takes away what the lab's new rules no longer give. */
export function reviewService(context: ControllingContext, subscriber: Subscriber): void {
  const signedIn = subscriber.settings.state?.signedIn;
  const user = signedIn ? userAt(context.options, signedIn.user.uri) : subscriber.policy;
  if (!user || user.disabled) {
    subscriber.settings.clear();
    for (const participant of context.callsOf(subscriber)) participant.release();
  } else if (signedIn && subscriber.settings.state) {
    subscriber.settings.replace({ ...subscriber.settings.state, signedIn: { ...signedIn, user } });
  }
  const { state } = subscriber.affiliation;
  const groups = state?.groups.filter(({ group }) => mayUse(context, subscriber, group)) ?? [];
  if (!state || groups.length === state.groups.length) return;
  subscriber.affiliation.replace({ ...state, groups });
  leaveCalls(context, subscriber, state.groups);
}

/** One who is no longer affiliated is out of the group's call. */
function leaveCalls(context: ControllingContext, subscriber: Subscriber, before: Presence['groups']): void {
  const dropped = before.filter(({ group }) => !subscriber.isAffiliated(group));
  for (const participant of context.callsOf(subscriber)) {
    if (dropped.some(({ group }) => sameIdentity(group, participant.conference.group?.uri)))
      participant.release();
  }
}

export function publishSettings(
  context: ControllingContext,
  subscriber: Subscriber,
  dialect: ServerDialect,
  transaction: ServerTransaction,
): void {
  const wasAbsent = !subscriber.settings.state || isFirst(transaction);
  const wasBarred = subscriber.settings.state?.barring;
  subscriber.settings.publish(transaction, () =>
    readSettings(context, subscriber, dialect, transaction.request),
  );
  const { state } = subscriber.settings;
  if (!state) return;
  if (wasAbsent && dialect.affiliates) affiliateImplicitly(context, subscriber);
  if (wasAbsent) configureLocation(context, subscriber);
  if (wasAbsent || (wasBarred && !state.barring)) enterLate(context, subscriber, () => true);
}

/** 9.2.2.2.3. A group that the user may not have is just missing from the NOTIFY. */
function readAffiliation(
  context: ControllingContext,
  subscriber: Subscriber,
  { parts }: SipRequest,
): Presence {
  const asked = readPresence(parts);
  if (!asked || !readMcpttInfo(parts)?.requestUri)
    throw new MalformedError('affiliation needs PIDF and mcptt-info');
  if (asked.groups.length > context.options.limits.affiliations) throw new Rejection('too-many-affiliations');
  return { ...asked, groups: asked.groups.filter(({ group }) => mayUse(context, subscriber, group)) };
}

export function publishAffiliation(
  context: ControllingContext,
  subscriber: Subscriber,
  transaction: ServerTransaction,
): void {
  const seconds = transaction.request.headers.seconds('Expires');
  if (seconds !== 0 && seconds !== FOR_EVER) {
    return void transaction.respond(423, { headers: [['Min-Expires', String(FOR_EVER)]] });
  }
  const before = isFirst(transaction) ? [] : (subscriber.affiliation.state?.groups ?? []);
  subscriber.affiliation.publish(transaction, () =>
    readAffiliation(context, subscriber, transaction.request),
  );
  const isNew = (uri: string): boolean =>
    subscriber.isAffiliated(uri) && !before.some(({ group }) => sameIdentity(group, uri));
  enterLate(context, subscriber, isNew);
  for (const { group } of subscriber.affiliation.state?.groups ?? [])
    if (isNew(group)) passStandingAlerts(context, subscriber, group);
  leaveCalls(context, subscriber, before);
}

export function watchAffiliation(
  { agent }: ControllingContext,
  subscriber: Subscriber,
  transaction: ServerTransaction,
): void {
  const describe = (): Presence => {
    const user = subscriber.party.uri;
    return subscriber.affiliation.state ?? { user, client: user, groups: [] };
  };
  const notifier = new Notifier(agent, transaction, {
    describe: () => [presence(describe())],
    unwatched: (ended) => subscriber.watchers.delete(ended),
  });
  subscriber.watchers.add(notifier);
  notifier.subscribed(transaction);
}
