import { demands } from '../../dialect/headers.ts';
import { DISCRETE_MEDIA, demand, TALKBURST } from '../../dialect/poc/constants.ts';
import { sendRequest } from '../../sip/dialogs/dialog.ts';
import { addressOf, formatAddress } from '../../sip/messages/address.ts';
import type { Part } from '../../sip/messages/body.ts';
import type { SipResponse } from '../../sip/messages/message.ts';
import { Uri } from '../../sip/messages/uri.ts';
import type { ServerTransaction } from '../../sip/transactions/server.ts';
import type { LabContext } from '../context.ts';
import type { Conference } from '../controlling/conference.ts';
import { Rejection } from '../rejection.ts';
import type { Subscriber } from '../subscriber.ts';

function deliver(
  { agent }: LabContext,
  sender: Subscriber,
  recipient: Subscriber,
  items: readonly Part[] | undefined,
  done: (response: SipResponse) => void,
): void {
  const from = addressOf(Uri.parse(sender.party.uri), sender.party.name);
  const headers = [demand(TALKBURST), ...(items ? [demand(DISCRETE_MEDIA)] : [])];
  headers.push(['P-Asserted-Identity', formatAddress(from)]);
  sendRequest(agent, 'MESSAGE', { ...recipient.destination, from, headers, parts: items }, done);
}

/** Discrete Media, to the others in a call who take it. */
export function messageCall(
  context: LabContext,
  sender: Subscriber,
  conference: Conference,
  transaction: ServerTransaction,
): void {
  const others = conference.connected.filter(({ subscriber }) => subscriber !== sender);
  if (others.length === conference.connected.length) throw new Rejection('not-a-member');
  const takers = others.filter(({ session }) => session?.hasTag(DISCRETE_MEDIA));
  if (takers.length === 0) throw new Rejection('media-type');
  for (const { subscriber } of takers)
    deliver(context, sender, subscriber, transaction.request.parts, () => {});
  transaction.respond(202);
}

/** An Instant Personal Alert or Discrete Media, to one user. */
export function messageUser(context: LabContext, sender: Subscriber, transaction: ServerTransaction): void {
  const { uri, headers, parts } = transaction.request;
  if (!demands(headers, TALKBURST)) throw new Rejection('not-our-service');
  const recipient = context.directory.find(uri.identity);
  const settings = recipient?.settings.state;
  const items = demands(headers, DISCRETE_MEDIA) ? parts : undefined;
  if (!recipient) throw new Rejection('no-callee');
  if (!settings) throw new Rejection('no-settings');
  if (sender.isAmong(recipient.policy.blocked)) throw new Rejection('blocked');
  if (!items && settings.alertBarring) throw new Rejection('barred');
  deliver(context, sender, recipient, items, ({ status, local }) =>
    transaction.respond(local ? 480 : status),
  );
}
