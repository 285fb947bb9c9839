import { type Address, addressOf } from '../../sip/messages/address.ts';
import type { Uri } from '../../sip/messages/uri.ts';
import type { CallPriority } from '../call.ts';
import type { Account } from '../dialect.ts';

export interface McpttProfile extends Account {
  readonly mcpttId: string;
  /** Where a pre-established session is made. */
  readonly sessionUri: Uri;
  /** Asked at each authorisation, so that a renewed token is used. */
  readonly accessToken?: () => string | undefined;
  /** Which of the user's profiles the radio goes by. */
  readonly profileIndex?: number;
  /** Some operators' servers look for the client ID in an affiliation's mcptt-info too. */
  readonly affiliatesByClientId?: boolean;
  /** `draft` is the REFER of TS 24.379 v0.3.0: inside the dialog, with the body on Refer-To itself. */
  readonly referForm: 'published' | 'draft';
  /** RFC 4538 names the tags from the recipient's side. Some servers want the sender's. */
  readonly targetDialog: 'recipient' | 'sender';
  /** What the Request-URI of an on-demand group call names. */
  readonly groupRequestUri: 'service' | 'group';
  /** The clause on re-joining by REFER is ambiguous, so an INVITE is the safer way. */
  readonly rejoinBy: 'invite' | 'refer';
  readonly resourcePriorities: Readonly<Partial<Record<CallPriority, string>>>;
  readonly emergencyFloorPriority: number;
}

/** Some servers look the user up by the whole of From, and fail on a display name. Only REGISTER carries ours. */
export const bareFrom = ({ uri }: McpttProfile): Address => addressOf(uri);
