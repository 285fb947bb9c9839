/** `optional` protects the media if the peer can and the signalling is TLS. `required` refuses any other. */
export const SRTP_POLICIES = ['off', 'optional', 'required'] as const;

export type SrtpPolicy = (typeof SRTP_POLICIES)[number];
