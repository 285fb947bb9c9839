// What the radio may ask of the helper: one line of JSON, answered by one. The helper trusts none of it.
import { isIP } from 'node:net';
import * as v from 'valibot';
import { MalformedError } from '../common/errors.ts';

export const PROTOCOL_VERSION = 1;
export const LONGEST_LINE = 1024;

/** Integrity and encryption, as TS 33.203 annex H names them. */
export const ALGORITHMS = [
  'hmac-sha-1-96/aes-cbc',
  'hmac-sha-1-96/null',
  'hmac-md5-96/aes-cbc',
  'hmac-md5-96/null',
  'null/aes-gcm',
] as const;

const within = (least: number, most: number) =>
  v.pipe(v.number(), v.integer(), v.minValue(least), v.maxValue(most));
/** Those below 256 are reserved (RFC 4303 2.1). */
const spi = within(256, 2 ** 32 - 1);
const port = within(1024, 65_535);
const key = v.pipe(v.string(), v.regex(/^[\da-f]{32}$/));
const address = v.pipe(
  v.string(),
  v.regex(/^[\da-f:.]{2,45}$/),
  // `ip` would take an unspecified address for any, and a mapped one for another family than the socket's.
  v.check((text) => isIP(text) !== 0 && /[1-9a-f]/.test(text) && !/^::ffff:/.test(text)),
);

/** One end. Its SPIs are those of what it receives, at its client port and at its server port. */
export const endSchema = v.pipe(
  v.strictObject({ address, spiC: spi, spiS: spi, portC: port, portS: port }),
  v.check(({ spiC, spiS, portC, portS }) => spiC !== spiS && portC !== portS),
);

const associations = v.pipe(
  v.strictObject({
    local: endSchema,
    remote: endSchema,
    algorithms: v.picklist(ALGORITHMS),
    ck: key,
    ik: key,
  }),
  v.check(({ local, remote }) => isIP(local.address) === isIP(remote.address)),
);

const version = v.literal(PROTOCOL_VERSION);
const request = v.variant('action', [
  v.strictObject({ version, action: v.literal('check') }),
  v.strictObject({ version, action: v.literal('add'), associations }),
  v.strictObject({ version, action: v.literal('remove'), spiC: spi }),
]);

export type End = v.InferOutput<typeof endSchema>;
/** The four security associations of one authentication (TS 33.203 7.1). */
export type Associations = v.InferOutput<typeof associations>;
export type Request = v.InferOutput<typeof request>;

/** What is thrown names the field, and never repeats a value. */
export function readRequest(line: string): Request {
  let json: unknown;
  try {
    json = line.length > LONGEST_LINE ? undefined : JSON.parse(line);
  } catch {
    throw new MalformedError('the request is not JSON');
  }
  const { success, output, issues } = v.safeParse(request, json);
  if (success) return output;
  const field = (v.getDotPath(issues[0]) ?? '').replace(/[^\w.]/g, '').slice(0, 30);
  throw new MalformedError(field ? `the request has a bad ${field}` : 'the request is of no known kind');
}

/** The kernel's IPsec, for as long as it is open. Its methods reject with a `UserError`. */
export interface IpsecSession {
  add(associations: Associations): Promise<void>;
  /** By the local `spiC`. What the ports still have to send is then dropped, and not sent in clear. */
  remove(spiC: number): void;
  /** Removes all that it has added. */
  close(): void;
}

/** Rejects if there is no IPsec to be had. @param lost the associations are gone, or soon will be */
export type OpenIpsec = (lost: () => void) => Promise<IpsecSession>;
