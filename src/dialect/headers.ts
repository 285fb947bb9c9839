import { unlessMalformed } from '../common/errors.ts';
import { type Address, addresses, parseAddress } from '../sip/messages/address.ts';
import { parseQualified } from '../sip/messages/grammar.ts';
import type { Field, Headers } from '../sip/messages/headers.ts';
import { sameIdentity, type Uri } from '../sip/messages/uri.ts';
import { ANONYMOUS, type Invitation, type Party } from './call.ts';

/** Headers that every dialect uses alike. */

export const partyOf = ({ uri, name }: Address): Party => ({ uri: uri.identity, ...(name && { name }) });

export const firstAddress = (headers: Headers, name: string): Address | undefined =>
  unlessMalformed(() => addresses(headers, name)[0]);

/** Whom the network vouches for. It may add a `tel:` alias, in either order (RFC 3325 9.1): the SIP URI leads. */
export function assertedIdentities(headers: Headers): Address[] {
  const all = (unlessMalformed(() => headers.list('P-Asserted-Identity')) ?? []).flatMap(
    (text) => unlessMalformed(() => parseAddress(text)) ?? [],
  );
  const name = all.find((address) => address.name)?.name;
  return all
    .map((address) => ({ ...address, name: address.name ?? name }))
    .sort((a, b) => Number(b.uri.isSip) - Number(a.uri.isSip));
}

/** The asserted identities of a user or group: none, if one of them is a bare host or among `servers`. */
export function assertedParty(headers: Headers, servers: readonly Uri[]): Address[] {
  const all = assertedIdentities(headers);
  const isServer = ({ uri }: Address): boolean =>
    (uri.isSip && uri.user === undefined) || servers.some(({ identity }) => identity === uri.identity);
  return all.some(isServer) ? [] : all;
}

export const wantsPrivacy = (headers: Headers): boolean =>
  /\b(id|user)\b/i.test(headers.all('Privacy').join(';'));

export const unlessAnonymous = (party: Party | undefined): Party | undefined =>
  sameIdentity(party?.uri, ANONYMOUS) ? undefined : party;

/** Whether an Accept-Contact demands a feature (RFC 3841). Some peers leave out the `*`. */
export const demands = (headers: Headers, tag: string): boolean =>
  headers.list('Accept-Contact').some((value) => {
    const { params } = parseQualified(`*;${value}`);
    return params.has(tag) && params.has('require');
  });

/** RFC 4964: anything but an explicit `Unconfirmed` in a 2xx is confirmed. */
export const isConfirmed = (headers: Headers): boolean =>
  !/^unconfirmed/i.test(headers.get('P-Answer-State') ?? '');

const MODES: Readonly<Record<string, Invitation['answer']>> = {
  auto: 'auto',
  automatic: 'auto',
  manual: 'manual',
  mao: 'override',
};

/** RFC 5373, and the P-Alerting-Mode of PoC 1.0. Both are understood in every dialect. */
export function readAnswerMode(headers: Headers): Pick<Invitation, 'answer' | 'insists'> {
  const preferences = ['Priv-Answer-Mode', 'P-Alerting-Mode', 'Answer-Mode'].flatMap((name) =>
    headers.list(name).flatMap((text) => {
      const { value, params } = parseQualified(text.toLowerCase());
      const mode = Object.hasOwn(MODES, value) ? MODES[value] : undefined;
      const answer = name === 'Priv-Answer-Mode' && mode === 'auto' ? 'override' : mode;
      return answer ? [{ answer, insists: params.has('require') }] : [];
    }),
  );
  return preferences.find(({ answer }) => answer === 'override') ?? preferences[0] ?? {};
}

/** In mid-dialog RFC 5373's headers count for nothing, so only PoC 1.0's override stops the ringing. */
export const reinviteAnswerMode = (headers: Headers): Invitation['answer'] =>
  headers.lists('P-Alerting-Mode', 'MAO') ? 'override' : 'manual';

export const OVERRIDE: Field = ['Priv-Answer-Mode', 'Auto'];

export const NO_SUBSCRIPTION: Field = ['Refer-Sub', 'false'];
