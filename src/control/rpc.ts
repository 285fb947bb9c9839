import * as v from 'valibot';
import { messageOf, UserError } from '../common/errors.ts';
import type { Log } from '../common/log.ts';
import { keyErrorsOf, keyOf, suggest } from '../common/schema.ts';
import type { TokenBucket } from '../common/token-bucket.ts';
import { type RadioEvent, RefusedError } from '../radio/radio.ts';
import { type Caller, METHODS } from './methods.ts';

/** JSON-RPC 2.0 */

const PARSE_ERROR = -32_700;
const INVALID_REQUEST = -32_600;
const METHOD_NOT_FOUND = -32_601;
const INVALID_PARAMS = -32_602;
const INTERNAL_ERROR = -32_603;
/** The radio understood, and will not. `data.reason` says why. */
const REFUSED = -32_000;
const TOO_FAST = -32_001;
const LONGEST_BATCH = 32;
/** However fast a program goes, it can still stop talking and call for help. */
const NEVER_LIMITED = ['ptt.release', 'emergency.start'];

type Id = string | number | null;
type Outcome = { result: unknown } | { error: { code: number; message: string; data?: unknown } };

const id = v.union([v.string(), v.number(), v.null()]);
const request = v.object({
  jsonrpc: v.literal('2.0'),
  id: v.optional(id),
  method: v.string(),
  params: v.optional(v.unknown()),
});

const failure = (code: number, message: string, data?: unknown): Outcome => ({
  error: { code, message, data },
});

const reply = (to: Id, outcome: Outcome): object => ({ jsonrpc: '2.0', id: to, ...outcome });

/** An item's bytes become text if they are text, and base64 otherwise. */
function encode(value: unknown): string {
  return JSON.stringify(value, (_, each: unknown) => {
    const { type, content } = (each ?? {}) as { type?: unknown; content?: unknown };
    if (!Buffer.isBuffer(content)) return each;
    return /^text\//i.test(String(type))
      ? { type, text: content.toString() }
      : { type, base64: content.toString('base64') };
  });
}

export const notification = ({ type, ...params }: RadioEvent): string =>
  encode({ jsonrpc: '2.0', method: type, params });

async function invoke(caller: Caller, name: string, given: unknown, log: Log): Promise<Outcome> {
  const method = METHODS.get(name);
  if (!method) {
    return failure(
      METHOD_NOT_FOUND,
      `There is no method ${JSON.stringify(name.slice(0, 64))}. ${suggest(name, [...METHODS.keys()])}`,
    );
  }
  const params = v.safeParse(method.params, Array.isArray(given) && given.length === 0 ? {} : (given ?? {}));
  if (!params.success) {
    const errors = keyErrorsOf(params.issues).slice(0, 4);
    return failure(
      INVALID_PARAMS,
      errors.map(({ path, message }) => `${keyOf(path) || 'params'} ${message}`).join(' '),
    );
  }
  try {
    return { result: (await method.run(caller, params.output)) ?? {} };
  } catch (error) {
    if (error instanceof RefusedError)
      return failure(REFUSED, error.message, { reason: error.refusal.reason });
    if (error instanceof UserError) return failure(INVALID_PARAMS, error.message);
    log.error({ err: error, method: name }, 'a control call failed');
    return failure(INTERNAL_ERROR, `The radio has met a fault of its own: ${messageOf(error)}`);
  }
}

async function answerOne(
  caller: Caller,
  message: unknown,
  log: Log,
  allowed: TokenBucket,
): Promise<object | undefined> {
  const parsed = v.safeParse(request, message);
  if (!parsed.success) {
    const known = v.safeParse(v.object({ id }), message);
    const why =
      'A request is {"jsonrpc": "2.0", "id": 1, "method": "status"}, with any "params" as an object.';
    return reply(known.success ? known.output.id : null, failure(INVALID_REQUEST, why));
  }
  const { method, params } = parsed.output;
  const outcome =
    allowed(METHODS.get(method)?.cost) || NEVER_LIMITED.includes(method)
      ? await invoke(caller, method, params, log)
      : failure(TOO_FAST, 'Too many requests. Follow the notifications instead of asking so often.');
  return parsed.output.id === undefined ? undefined : reply(parsed.output.id, outcome);
}

/** The answer to one WebSocket message, if it needs any. Methods start before this returns, so they keep their order. */
export async function answer(
  caller: Caller,
  text: string,
  log: Log,
  allowed: TokenBucket = () => true,
): Promise<string | undefined> {
  let message: unknown;
  try {
    message = JSON.parse(text);
  } catch {
    return encode(reply(null, failure(PARSE_ERROR, 'That is not JSON.')));
  }
  if (!Array.isArray(message) || message.length === 0) {
    const one = await answerOne(caller, message, log, allowed);
    return one && encode(one);
  }
  if (message.length > LONGEST_BATCH) {
    return encode(reply(null, failure(INVALID_REQUEST, `A batch holds at most ${LONGEST_BATCH} requests.`)));
  }
  const replies = (await Promise.all(message.map((each) => answerOne(caller, each, log, allowed)))).filter(
    Boolean,
  );
  return replies.length > 0 ? encode(replies) : undefined;
}
