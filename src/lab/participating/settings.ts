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
import { Rejection } from '../rejection.ts';
import type { ServiceSettings, Subscriber } from '../subscriber.ts';
import { configureLocation, passStandingAlerts } from './alerts.ts';

/** TS 24.379 7.3.3; PoC has the settings alone. */
function readSettings(
  { policy }: Subscriber,
  dialect: ServerDialect,
  { headers, parts }: SipRequest,
): ServiceSettings {
  if (dialect.name !== 'mcptt' && !demands(headers, TALKBURST)) throw new Rejection('not-our-service');
  const settings = readPocSettings(parts);
  if (!settings?.answerMode)
    throw new MalformedError('poc-settings needs an answer-mode of automatic or manual');
  if (dialect.name !== 'mcptt') return { ...settings, dialect };
  const info = readMcpttInfo(parts);
  if (!info?.clientId) throw new MalformedError('mcptt-info needs mcptt-client-id');
  if (policy.token !== undefined && info.accessToken !== policy.token) throw new Rejection('bad-token');
  return { ...settings, dialect, mcpttId: info.requestUri };
}

/** Behind a core, this is the only sign of a radio that has started again (RFC 3903 4.2). */
const isFirst = ({ request }: ServerTransaction): boolean =>
  request.headers.get('SIP-If-Match') === undefined;

export function publishSettings(
  context: ControllingContext,
  subscriber: Subscriber,
  dialect: ServerDialect,
  transaction: ServerTransaction,
): void {
  const wasAbsent = !subscriber.settings.state || isFirst(transaction);
  const wasBarred = subscriber.settings.state?.barring;
  subscriber.settings.publish(transaction, () => readSettings(subscriber, dialect, transaction.request));
  const { state } = subscriber.settings;
  if (!state) return;
  if (wasAbsent) configureLocation(context, subscriber);
  if (wasAbsent || (wasBarred && !state.barring)) enterLate(context, subscriber, () => true);
}

/** 9.2.2.2.3. A group that the user may not have is just missing from the NOTIFY. */
function readAffiliation(
  { directory, options }: ControllingContext,
  subscriber: Subscriber,
  { parts }: SipRequest,
): Presence {
  const asked = readPresence(parts);
  if (!asked || !readMcpttInfo(parts)?.requestUri)
    throw new MalformedError('affiliation needs PIDF and mcptt-info');
  if (asked.groups.length > options.limits.affiliations) throw new Rejection('too-many-affiliations');
  const allowed = asked.groups.filter(({ group }) => {
    try {
      return directory.groupFor(subscriber, group);
    } catch (error) {
      if (error instanceof Rejection) return false;
      throw error;
    }
  });
  return { ...asked, groups: allowed };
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
  // One who de-affiliates is out of the group's call.
  const dropped = before.filter(({ group }) => !subscriber.isAffiliated(group));
  for (const participant of context.callsOf(subscriber)) {
    if (dropped.some(({ group }) => sameIdentity(group, participant.conference.group?.uri)))
      participant.release();
  }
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
