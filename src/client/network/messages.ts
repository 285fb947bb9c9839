import { unlessMalformed } from '../../common/errors.ts';
import type { Item } from '../../dialect/call.ts';
import { RefusedError } from '../../dialect/refusal.ts';
import { type Destination, Dialog } from '../../sip/dialogs/dialog.ts';
import type { Content, SipRequest } from '../../sip/messages/message.ts';
import type { ServerTransaction } from '../../sip/transactions/server.ts';
import type { Link } from './link.ts';

/** Larger items need MSRP, which this client does not speak. */
const LARGEST_ITEMS = 32 * 1024;

function send(link: Link, target: string, request: Destination & Content, dialog?: Dialog): void {
  (dialog ?? Dialog.toward(link.agent, request)).send('MESSAGE', request, (response) => {
    if (response.status < 200) return;
    link.report({
      type: 'message.sent',
      target,
      refusal: response.ok ? undefined : link.dialect.explain(response),
    });
  });
}

export function sendAlert(link: Link, target: string): void {
  const { alert } = link.dialect.message;
  if (!alert)
    throw new RefusedError('unsupported', 'Only PoC has personal alerts. Make a private call instead.');
  send(link, target, alert(target));
}

/** @param dialog that of the call which `target` names, if it has its own */
export function sendItems(link: Link, target: string, items: readonly Item[], dialog?: Dialog): void {
  const write = link.dialect.message.items;
  if (!write) throw new RefusedError('unsupported', 'Only PoC 2.x has Discrete Media. Use speech instead.');
  if (!link.preferences().discreteMedia) {
    throw new RefusedError(
      'unsupported',
      'Discrete Media is off. Set poc.discrete_media, or use session.modify.',
    );
  }
  if (items.reduce((sum, { content }) => sum + content.length, 0) > LARGEST_ITEMS) {
    throw new RefusedError('content-too-large', `A message holds at most ${LARGEST_ITEMS} bytes. Send less.`);
  }
  send(link, target, write(target, items), dialog);
}

export function receiveMessage(link: Link, transaction: ServerTransaction): void {
  const received = link.dialect.message.read(transaction.request);
  if (received.kind === 'alert' && link.settings().alertBarring) transaction.respond(480);
  else if (received.kind === 'alert') {
    transaction.respond(200);
    link.report({ type: 'alert.received', from: received.from });
  } else if (received.kind === 'items' && link.preferences().discreteMedia) {
    transaction.respond(200);
    link.report({ type: 'message.received', from: received.from, items: received.items });
  } else if (received.kind === 'items' || received.kind === 'unsupported') {
    transaction.respond(415, { headers: [['Accept', '']] });
  } else {
    transaction.respond(200);
    link.heard(received);
  }
}

/**
 * An INVITE may bring an alert along with its call (TS 24.379 10.1.1.2.1.2). Only one that changes a running
 * call can end it: in a new call, "false" just says that none came with it.
 */
export function readAlertIn(link: Link, invite: SipRequest, of: 'new call' | 'running call'): void {
  const received = unlessMalformed(() => link.dialect.message.read(invite));
  if (received?.kind === 'emergency-alert' && (received.active || of === 'running call'))
    link.heard(received);
}
