import * as v from 'valibot';
import { FAILURES } from '../error.ts';

export const SIGN_IN_VERSION = 1;

const session = v.object({
  user: v.string(),
  accessToken: v.pipe(v.string(), v.regex(/^[\x21-\x7e]+$/)),
  refreshToken: v.optional(v.string()),
  /** The origin of the token endpoint. */
  issuedBy: v.string(),
  revocationEndpoint: v.optional(v.string()),
  lifetimeMs: v.number(),
  /** By the wall clock, since no other outlasts a restart. */
  obtainedAt: v.number(),
  /** Whether this is the user of the configuration, whose password may then be used. */
  configured: v.boolean(),
});

/** How a password has fared. It is named by a short hash. */
const attempts = v.object({
  password: v.string(),
  /** Tries whose outcome is not known. */
  unanswered: v.number(),
  refused: v.optional(v.object({ kind: v.picklist(FAILURES), message: v.string() })),
});

export const storedSignIn = v.object({
  version: v.literal(SIGN_IN_VERSION),
  /** A hash of the operator, the client and the configured user. A session is for those alone. */
  setup: v.string(),
  session: v.optional(session),
  /** Someone has signed out, so the configured user is not signed in unasked. */
  signedOut: v.optional(v.boolean()),
  attempts: v.optional(attempts),
});

export type Session = v.InferOutput<typeof session>;
export type Attempts = v.InferOutput<typeof attempts>;
export type StoredSignIn = v.InferOutput<typeof storedSignIn>;
