import { type MasterKey, SECRET_BYTES, type SrtpKeys, type SrtpSuite } from '../../srtp/keys.ts';

/** `a=crypto` (RFC 4568 9): the keys with which its writer sends. */
export interface Crypto extends SrtpKeys {
  readonly tag: number;
}

const MOST_KEYS = 16;
const LONGEST_MKI = 128;
/** RFC 3711 9.2 */
const LONGEST_LIFETIME = 2 ** 48;
const KEY = /^inline:([a-z\d+/]{1,64})={0,2}(?:\|(2\^)?(\d{1,15}))?(?:\|(\d{1,310}):(\d{1,3}))?$/i;
/** Hints, and what is marked as safe to ignore. Any other would weaken or change the protection. */
const HARMLESS = /^(-|WSH=\d+$|FEC_ORDER=FEC_SRTP$|KDR=0$)/i;

function readKey(text: string, suite: SrtpSuite): MasterKey | undefined {
  const [, encoded, power, count, index, length] = KEY.exec(text) ?? [];
  const bytes = Buffer.alloc(48);
  const size = bytes.write(encoded ?? '', 'base64');
  // In one spelling, so that equal keys compare as equal.
  const secret = bytes.toString('base64', 0, size);
  bytes.fill(0);
  const lifetime =
    count === undefined ? undefined : Math.min(power ? 2 ** Number(count) : Number(count), LONGEST_LIFETIME);
  if (size !== SECRET_BYTES[suite] || lifetime === 0) return undefined;
  if (index === undefined) return { secret, lifetime };
  const digits = 2 * Number(length);
  const mki = BigInt(index).toString(16).padStart(digits, '0');
  return mki.length === digits && digits <= 2 * LONGEST_MKI ? { secret, lifetime, mki } : undefined;
}

/** @returns undefined for one that is malformed, or that asks for what we will not do */
export function readCrypto(value: string): Crypto | undefined {
  const [tag = '', name = '', list = '', ...parameters] = value.trim().split(/[ \t]+/);
  if (!/^\d{1,9}$/.test(tag) || !Object.hasOwn(SECRET_BYTES, name.toUpperCase())) return undefined;
  if (!parameters.every((parameter) => HARMLESS.test(parameter))) return undefined;
  const suite = name.toUpperCase() as SrtpSuite;
  const texts = list.split(';');
  if (texts.length > MOST_KEYS) return undefined;
  const keys = texts.flatMap((text) => readKey(text, suite) ?? []);
  const mkis = keys.map(({ mki }) => mki);
  const toldApart =
    new Set(mkis).size === texts.length && mkis.every((mki) => mki?.length === mkis[0]?.length);
  return toldApart ? { tag: Number(tag), suite, keys } : undefined;
}

function writeKey({ secret, lifetime, mki }: MasterKey): string {
  const index = mki && `${BigInt(`0x${mki}`)}:${mki.length / 2}`;
  return [`inline:${secret}`, lifetime, index].filter(Boolean).join('|');
}

export const writeCrypto = ({ tag, suite, keys }: Crypto): string =>
  `${tag} ${suite} ${keys.map(writeKey).join(';')}`;
