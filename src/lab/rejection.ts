/** Why the lab refuses. Each dialect has its own status and warning for it. */
export type Cause =
  | 'congested'
  | 'not-our-service'
  | 'unknown-user'
  | 'not-registered'
  | 'bad-token'
  | 'no-pre-established'
  | 'no-session'
  | 'session-in-use'
  | 'no-media'
  | 'may-not-call-prearranged'
  | 'may-not-call-chat'
  | 'may-not-call-private'
  | 'may-not-call-adhoc'
  | 'may-not-override'
  | 'may-not-raise'
  | 'conflicting-priorities'
  | 'too-many-affiliations'
  | 'too-many-calls'
  | 'too-many-group-calls'
  | 'no-group'
  | 'no-call'
  | 'no-callee'
  | 'group-disabled'
  | 'group-is-prearranged'
  | 'group-is-chat'
  | 'not-a-member'
  | 'not-affiliated'
  | 'call-full'
  | 'not-a-dispatch-group'
  | 'caller-not-dispatcher'
  | 'callee-not-dispatcher'
  | 'dispatcher-present'
  | 'discrete-media'
  | 'qoe-mismatch'
  | 'qoe-not-authorised'
  | 'unknown-priority'
  | 'conflicting-uri'
  | 'no-settings'
  | 'blocked'
  | 'anonymous'
  | 'barred'
  | 'media-too-large'
  | 'media-type'
  | 'busy'
  | 'declined'
  | 'unavailable';

export class Rejection extends Error {
  override readonly name = 'Rejection';
  override readonly cause: Cause;
  readonly detail: string;

  /** @param detail what a warning names: a URI, or a QoE profile */
  constructor(cause: Cause, detail = '') {
    super(cause);
    this.cause = cause;
    this.detail = detail;
  }
}
