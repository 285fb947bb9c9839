import { MalformedError } from '../../common/errors.ts';
import { randomToken } from '../../common/random.ts';
import { ACCEPT_CONTACT, ICSI } from '../../dialect/mcptt/constants.ts';
import { mcpttInfo, readMcpttInfo } from '../../dialect/mcptt/info.ts';
import { locationInfo, readLocationInfo } from '../../dialect/mcptt/location.ts';
import { priorityOf } from '../../dialect/mcptt/priority.ts';
import { sendRequest } from '../../sip/dialogs/dialog.ts';
import type { Part } from '../../sip/messages/body.ts';
import { sameIdentity } from '../../sip/messages/uri.ts';
import type { ServerTransaction } from '../../sip/transactions/server.ts';
import type { ControllingContext } from '../controlling/conference.ts';
import { reprioritise } from '../controlling/priority.ts';
import type { GroupPolicy } from '../options.ts';
import { Rejection } from '../rejection.ts';
import type { Subscriber } from '../subscriber.ts';

/** MCPTT's MESSAGEs: emergency alerts (TS 24.379 12.1) and location (13.2). */

/** Whose alert went without a position. Only the first is passed on, since each alert sounds a siren. */
const withoutPosition = new WeakSet<Subscriber>();

function tell({ agent }: ControllingContext, recipient: Subscriber, ...parts: Part[]): void {
  const headers = [...ACCEPT_CONTACT, ['P-Asserted-Service', ICSI] as const];
  if (recipient.settings.state?.dialect.affiliates)
    sendRequest(agent, 'MESSAGE', { ...recipient.destination, headers, parts }, () => {});
}

function forwardAlert(
  context: ControllingContext,
  sender: Subscriber,
  group: GroupPolicy,
  recipient: Subscriber,
): void {
  const alert = sameIdentity(sender.alert?.uri, group.uri);
  const info = mcpttInfo({
    requestUri: recipient.party.uri,
    callingUser: sender.party.uri,
    callingGroup: group.uri,
    alert,
  });
  const place =
    alert && sender.location ? [locationInfo({ kind: 'report', emergency: true, fix: sender.location })] : [];
  if (recipient !== sender) tell(context, recipient, info, ...place);
}

function notifyGroup(context: ControllingContext, sender: Subscriber, group: GroupPolicy): void {
  for (const member of context.directory.reachable(group)) forwardAlert(context, sender, group, member);
}

/** For one who has just affiliated. */
export function passStandingAlerts(context: ControllingContext, newcomer: Subscriber, group: string): void {
  for (const sender of context.directory.everyone) {
    if (sender.alert && sameIdentity(sender.alert.uri, group))
      forwardAlert(context, sender, sender.alert, newcomer);
  }
}

export function configureLocation(context: ControllingContext, subscriber: Subscriber): void {
  const period = { id: 'periodic', value: context.options.locationSeconds };
  if (period.value > 0)
    tell(context, subscriber, locationInfo({ kind: 'configuration', normal: { period } }));
}

export function requestLocation(context: ControllingContext, subscriber: Subscriber): void {
  tell(context, subscriber, locationInfo({ kind: 'request', id: randomToken(context.platform.random) }));
}

export function mcpttMessage(
  context: ControllingContext,
  sender: Subscriber,
  transaction: ServerTransaction,
): void {
  const { log } = context.platform;
  const { parts } = transaction.request;
  const [info, report] = [readMcpttInfo(parts), readLocationInfo(parts)];
  const fix = report?.kind === 'report' ? report.fix : undefined;
  const user = sender.policy.uri;
  if (!report && !info?.requestUri)
    throw new MalformedError('a MESSAGE needs a location report, or mcptt-info with a group');
  const group =
    info?.requestUri === undefined ? undefined : context.directory.groupFor(sender, info.requestUri);
  if (info?.alert && !sender.policy.emergency) throw new Rejection('may-not-raise');
  transaction.respond(200);

  sender.location = fix ?? sender.location;
  if (fix) log.info({ user, ...fix }, 'location');
  if (group && info?.alert !== undefined) {
    if (info.alert) sender.alert = group;
    else if (sameIdentity(sender.alert?.uri, group.uri)) sender.alert = undefined;
    if (fix) withoutPosition.delete(sender);
    else withoutPosition.add(sender);
    log.info({ user, group: group.uri }, info.alert ? 'emergency alert' : 'emergency alert cancelled');
    tell(
      context,
      sender,
      mcpttInfo({ requestUri: sender.party.uri, alert: info.alert, alertReceived: true }),
    );
    notifyGroup(context, sender, group);
  } else if (fix && sender.alert && withoutPosition.delete(sender))
    notifyGroup(context, sender, sender.alert);

  const call = [...context.conferences.values()].find((each) => sameIdentity(each.group?.uri, group?.uri));
  if (call && info && priorityOf(info) === 'normal') reprioritise(call, sender, 'normal');
}
