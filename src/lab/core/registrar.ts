import type { Endpoint } from '../../common/network.ts';
import { formatAddress } from '../../sip/messages/address.ts';
import { parseSeconds } from '../../sip/messages/grammar.ts';
import type { Field } from '../../sip/messages/headers.ts';
import { Uri } from '../../sip/messages/uri.ts';
import type { ServerTransaction } from '../../sip/transactions/server.ts';
import type { Subscriber } from '../subscriber.ts';

const LONGEST_SECONDS = 3600;

/** RFC 3261 10.3, for one device a user: a new one takes the place of the last. */
export function register(subscriber: Subscriber, transaction: ServerTransaction, lab: Endpoint): void {
  const { request, hop } = transaction;
  const all = request.headers.get('Contact') === '*';
  const contact = all ? undefined : request.contact;
  const asked = parseSeconds(contact?.params.get('expires')) ?? request.headers.seconds('Expires');
  const seconds = Math.min(asked ?? LONGEST_SECONDS, LONGEST_SECONDS);
  const { binding } = subscriber;
  // Under TLS the Contact names a connection, so the same device has another after each reconnection.
  const reconnected =
    hop.protocol === 'tls' && binding?.callId === request.callId && binding.flow.address === hop.address;
  const isAnother = binding && !reconnected && binding.contact.uri.identity !== contact?.uri.identity;

  if (all || (contact && !isAnother && seconds === 0)) subscriber.forget('unregistered');
  else if (contact && seconds > 0) {
    // What the last device left behind would only get in this one's way.
    if (isAnother) subscriber.forget();
    subscriber.bind({ contact, flow: hop, callId: request.callId }, seconds);
  }

  const bound = subscriber.binding?.contact;
  const params = new Map(bound?.params).set('expires', String(subscriber.secondsBound));
  const { aka, uri } = subscriber.policy;
  // RFC 3608, RFC 7315 4.1
  const ims: Field[] = [
    ['Service-Route', `<${Uri.at(lab, 'orig').withParam('lr')}>`],
    ['P-Associated-URI', `<${uri}>`],
  ];
  transaction.respond(200, {
    headers: bound ? [['Contact', formatAddress({ ...bound, params })], ...(aka ? ims : [])] : [],
  });
}
