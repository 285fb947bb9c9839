import { type RegisteredContact, reginfo } from '../../ims/reginfo.ts';
import { Notifier } from '../../sip/dialogs/notifier.ts';
import type { ServerTransaction } from '../../sip/transactions/server.ts';
import type { UserAgent } from '../../sip/user-agent.ts';
import type { BindingEvent, Subscriber } from '../subscriber.ts';

/** A radio has one, and leaves another behind if it is restarted at the same port. */
const MOST_WATCHERS = 4;

/** Tells a user of their own registration (RFC 3680). */
export function watchRegistration(
  agent: UserAgent,
  subscriber: Subscriber,
  transaction: ServerTransaction,
): void {
  const { registrationWatchers: watchers, policy } = subscriber;
  if (!subscriber.isAmong([String(transaction.request.uri)])) return void transaction.respond(403);
  let version = 0;
  let event: BindingEvent = 'registered';
  let ended: Omit<RegisteredContact, 'aor'> | undefined;
  const bound = () => {
    const uri = subscriber.binding?.contact.uri;
    return uri && { uri: String(uri), active: true, event, expires: subscriber.secondsBound };
  };
  const notifier = new Notifier(agent, transaction, {
    describe: () => [reginfo(version++, policy.uri, ended ?? bound())],
    unwatched: () => watchers.delete(watcher),
  });
  const watcher = {
    abandon: () => notifier.abandon(),
    changed(latest: BindingEvent): void {
      event = latest;
      const contact = bound();
      if (latest === 'refreshed' || latest === 'shortened') return void notifier.changed();
      ended = contact && { ...contact, active: false, expires: undefined };
      notifier.terminate(latest === 'rejected' ? 'noresource' : 'deactivated');
    },
  };
  for (const old of [...watchers].slice(0, 1 - MOST_WATCHERS)) old.abandon();
  watchers.add(watcher);
  notifier.subscribed(transaction);
}
