import type { Field } from '../../sip/messages/headers.ts';

// TS 24.379 annexes D and E.
export const ICSI = 'urn:urn-7:3gpp-service.ims.icsi.mcptt';
export const FEATURE_TAG = '+g.3gpp.mcptt';
const ICSI_TAG = `+g.3gpp.icsi-ref="${ICSI.replaceAll(':', '%3A')}"`;

export const CONTACT_TAGS: readonly string[] = [FEATURE_TAG, ICSI_TAG];
export const ACCEPT_ICSI: Field = ['Accept-Contact', `*;${ICSI_TAG};require;explicit`];
export const ACCEPT_CONTACT: readonly Field[] = [
  ['Accept-Contact', `*;${FEATURE_TAG};require;explicit`],
  ACCEPT_ICSI,
];
export const PREFERRED_SERVICE: Field = ['P-Preferred-Service', ICSI];

/** The only lifetime that a PUBLISH or SUBSCRIBE may ask for (9.2.1.2). A server may grant less. */
export const FOR_EVER = 2 ** 32 - 1;
