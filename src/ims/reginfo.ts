// The body of the reg event (RFC 3680 5).
import { MalformedError } from '../common/errors.ts';
import { element } from '../common/xml.ts';
import { parseXml, xmlPart } from '../dialect/bodies/xml.ts';
import type { Part } from '../sip/messages/body.ts';
import { parseSeconds } from '../sip/messages/grammar.ts';

export const REGINFO = 'application/reginfo+xml';
const NAMESPACE = 'urn:ietf:params:xml:ns:reginfo';

export interface RegisteredContact {
  /** The identity that it is bound to. */
  readonly aor: string;
  readonly uri: string;
  readonly active: boolean;
  /** What last happened to it, such as `shortened` or `deactivated`. */
  readonly event: string;
  readonly expires?: number;
  readonly retryAfter?: number;
}

export interface Reginfo {
  readonly version: number;
  /** It lists every contact, and not only those that have changed. */
  readonly full: boolean;
  readonly contacts: readonly RegisteredContact[];
}

export function readReginfo(content: Buffer): Reginfo {
  const root = parseXml(content, 'reginfo', NAMESPACE);
  const version = parseSeconds(root.attributes.get('version')?.trim());
  if (version === undefined) throw new MalformedError('a reginfo has no version');
  const contacts = root.all('registration').flatMap((registration) =>
    registration.all('contact').map((contact) => ({
      aor: registration.attributes.get('aor') ?? '',
      uri: contact.find('uri')?.text.replace(/^<(.*)>$/, '$1') ?? '',
      active: ![registration, contact].some(({ attributes }) => attributes.get('state') === 'terminated'),
      event: contact.attributes.get('event') ?? '',
      expires: parseSeconds(contact.attributes.get('expires')),
      retryAfter: parseSeconds(contact.attributes.get('retry-after')),
    })),
  );
  return { version, full: root.attributes.get('state') !== 'partial', contacts };
}

/** The whole state of one identity, which has at most one contact. */
export function reginfo(version: number, aor: string, contact?: Omit<RegisteredContact, 'aor'>): Part {
  const state = contact?.active ? 'active' : 'terminated';
  const { event, expires, retryAfter } = contact ?? {};
  const child =
    contact &&
    element(
      'contact',
      { id: 'c1', state, event, expires, 'retry-after': retryAfter },
      element('uri', {}, contact.uri),
    );
  const registration = element('registration', { aor, id: 'r1', state: contact ? state : 'init' }, child);
  return xmlPart(REGINFO, element('reginfo', { xmlns: NAMESPACE, version, state: 'full' }, registration));
}
