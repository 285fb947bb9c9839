import type { Account } from '../dialect.ts';

/** Their places in Connect's Additional Indications are our convention: no text at hand gives them. */
export interface DispatchBits {
  readonly call: number;
  readonly dispatcher: number;
}

export const USUAL_DISPATCH_BITS: DispatchBits = { call: 0x40, dispatcher: 0x20 };

export interface PocProfile extends Account {
  readonly release: 1 | 2;
  /** Hides the user in calls that the server answers for them. */
  readonly privacy: boolean;
  /** Sent only with the government QoE profile. */
  readonly resourcePriority?: string;
  /** INCLUDED-TEXT-CONTENT-SIZE in bytes. 0 is not provisioned. */
  readonly subjectLimit: number;
  /** INCLUDED-MEDIA-CONTENT-SIZE in bytes. 0 is not provisioned. */
  readonly mediaLimit: number;
  readonly dispatchBits: DispatchBits;
}
