import type { Field } from '../../sip/messages/headers.ts';
import type { CallType } from '../call.ts';

// OMA PoC Control Plane, annex E.
export const TALKBURST = '+g.poc.talkburst';
export const DISCRETE_MEDIA = '+g.poc.discretemedia';
export const DISPATCHER = '+g.poc.dispatcher';

export const demand = (tag: string): Field => ['Accept-Contact', `*;${tag};require;explicit`];

/** The values of the `session` URI parameter (E.5.1). */
export const SESSION_TYPES: Readonly<Record<CallType, string>> = {
  prearranged: 'prearranged',
  chat: 'chat',
  adhoc: 'adhoc',
  private: '1-1',
};

/** The network's PoC Box and a handset's, as RFC 3840 writes them. */
export const POC_BOXES: readonly string[] = [
  '*;automata;actor="msg-taker";require;explicit',
  '*;automata;actor="principal";description="<poc recording device>";require;explicit',
];

export const PREEMPTIVE = 3;
