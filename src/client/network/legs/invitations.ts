import { readSdp } from '../../../dialect/sdp/text.ts';
import { replacedBy } from '../../../sip/dialogs/replaces.ts';
import type { ServerTransaction } from '../../../sip/transactions/server.ts';
import type { CallReceiver } from '../../carrier.ts';
import { Bearer } from '../dialogs/bearer.ts';
import type { CallSession } from '../dialogs/call-session.ts';
import { OnDemandSession } from '../dialogs/on-demand-session.ts';
import { readAlertIn } from '../messages.ts';
import type { Leases } from '../service/leases.ts';
import type { NetworkLeg } from './leg.ts';

interface InviteOwner {
  readonly calls: CallReceiver;
  readonly legs: ReadonlySet<NetworkLeg>;
  addLeg(session: CallSession, replaces?: NetworkLeg): NetworkLeg;
}

/** A first INVITE. Everything is read before any socket is opened, so a malformed one gets its 400. */
export function receiveInvite(invite: ServerTransaction, leases: Leases, owner: InviteOwner): void {
  const { link, session: preEstablished } = leases;
  const invitation = link.dialect.call.readInvitation(invite.request);
  readSdp(invite.request.parts, link.dialect.sdp);
  readAlertIn(link, invite.request, 'new call');
  const sessions = [preEstablished, ...[...owner.legs].flatMap(({ carriedBy }) => carriedBy ?? [])];
  const replaced = replacedBy(invite.request, sessions, ({ session }) => session?.sip.dialog);
  if (replaced === 'unknown') return void invite.respond(481);

  const take = (bearer: Bearer): void => {
    if (!invite.pending || link.agent.closed) return void bearer.release();
    const session = new OnDemandSession(link, invitation, replaced);
    if (!session.invited(bearer, invite, invitation)) return;
    const replacedLeg = replaced && [...owner.legs].findLast(({ carriedBy }) => carriedBy === replaced);
    const declining = owner.calls.admit(invitation, replacedLeg);
    if (declining) session.decline(declining);
    else owner.calls.incoming(invitation, owner.addLeg(session, replacedLeg));
  };
  const inherited = replaced === preEstablished ? preEstablished.session?.bearer : undefined;
  if (inherited) take(inherited.share());
  else Bearer.open(link).then(take, () => invite.respond(500));
}
