import { tagOf } from '../../sip/messages/address.ts';
import { Uri } from '../../sip/messages/uri.ts';
import type { MessageForms } from '../dialect.ts';
import {
  assertedIdentities,
  demands,
  firstAddress,
  partyOf,
  unlessAnonymous,
  wantsPrivacy,
} from '../headers.ts';
import { DISCRETE_MEDIA, demand, TALKBURST } from './constants.ts';
import { itemsOf } from './invitation.ts';
import { preferredIdentity } from './preferences.ts';
import type { PocProfile } from './profile.ts';

const GROUP_ADVERTISEMENT = '+g.poc.groupad';

/** Instant Personal Alert, and Discrete Media by MESSAGE. */
export const pocMessages = (profile: PocProfile): MessageForms => ({
  alert: (target) => ({ uri: Uri.parse(target), headers: [demand(TALKBURST), preferredIdentity(profile)] }),

  items:
    profile.release === 1
      ? undefined
      : (target, items) => ({
          uri: Uri.parse(target),
          headers: [demand(TALKBURST), demand(DISCRETE_MEDIA), preferredIdentity(profile)],
          parts: items,
        }),

  read(message) {
    const { headers } = message;
    const sender = firstAddress(headers, 'Referred-By') ?? assertedIdentities(headers)[0] ?? message.from;
    const from = wantsPrivacy(headers) ? undefined : unlessAnonymous(partyOf(sender));
    const items = itemsOf(message.parts);
    if (demands(headers, GROUP_ADVERTISEMENT)) return { kind: 'unsupported' };
    const asAlert = demands(headers, TALKBURST) && !demands(headers, DISCRETE_MEDIA) && !tagOf(message.to);
    if (asAlert || items.length === 0) return { kind: 'alert', from };
    return profile.release === 1 ? { kind: 'unsupported' } : { kind: 'items', from, items };
  },
});
