// SRTP on node:crypto, from RFC 3711 and RFC 7714. It shares no code with libsrtp2 or with the radio.
import { createCipheriv, createDecipheriv, createHmac } from 'node:crypto';

export interface SessionKeys {
  key: Buffer;
  salt: Buffer;
  auth?: Buffer;
}

const word = (value: number) => Buffer.from(value.toString(16).padStart(8, '0'), 'hex');
const xor = (a: Buffer, b: Buffer) => Buffer.from(a.map((byte, n) => byte ^ (b[n] ?? 0)));
const counterMode = (key: Buffer, iv: Buffer, data: Buffer) =>
  createCipheriv(`aes-${key.length * 8}-ctr`, key, Buffer.concat([iv], 16)).update(data);

/** RFC 3711 4.3 */
export function derive(suite: string, secret: Buffer, kind: 'rtp' | 'rtcp'): SessionKeys {
  const gcm = suite.includes('GCM');
  const [master, salt] = [secret.subarray(0, gcm ? -12 : -14), secret.subarray(gcm ? -12 : -14)];
  const labelled = (label: number, bytes: number) => {
    const id = Buffer.of(0, 0, 0, 0, 0, 0, 0, label + (kind === 'rtp' ? 0 : 3));
    return counterMode(master, xor(salt, id), Buffer.alloc(bytes));
  };
  return {
    key: labelled(0, master.length),
    salt: labelled(2, salt.length),
    auth: gcm ? undefined : labelled(1, 20),
  };
}

/** What is in the clear, the nonce, and what is authenticated beside the packet. */
function frame(kind: 'rtp' | 'rtcp', { salt }: SessionKeys, packet: Buffer, count: number) {
  const rtp = kind === 'rtp';
  const index = rtp ? [word(count), packet.subarray(2, 4)] : [Buffer.alloc(2), word(count)];
  const ssrc = rtp ? packet.subarray(8, 12) : packet.subarray(4, 8);
  return {
    header: packet.subarray(0, rtp ? 12 : 8),
    iv: xor(salt, Buffer.concat([Buffer.alloc(salt.length - 10), ssrc, ...index])),
    trailer: rtp ? Buffer.alloc(0) : word(2 ** 31 + count),
  };
}

const gcmName = ({ key }: SessionKeys) => (key.length === 16 ? 'aes-128-gcm' : 'aes-256-gcm');

/** @param count the rollover counter of RTP, or the index of RTCP */
export function seal(
  kind: 'rtp' | 'rtcp',
  keys: SessionKeys,
  packet: Buffer,
  count: number,
  tagBytes = 10,
  mki = Buffer.alloc(0),
) {
  const { header, iv, trailer } = frame(kind, keys, packet, count);
  const body = packet.subarray(header.length);
  if (!keys.auth) {
    const cipher = createCipheriv(gcmName(keys), keys.key, iv).setAAD(Buffer.concat([header, trailer]));
    return Buffer.concat([header, cipher.update(body), cipher.final(), cipher.getAuthTag(), trailer, mki]);
  }
  const sealed = Buffer.concat([header, counterMode(keys.key, iv, body), trailer]);
  const mac = createHmac('sha1', keys.auth).update(sealed);
  if (kind === 'rtp') mac.update(word(count));
  return Buffer.concat([sealed, mki, mac.digest().subarray(0, tagBytes)]);
}

/** For AES-GCM with no MKI, before the first rollover. Throws if the tag is wrong. */
export function unseal(kind: 'rtp' | 'rtcp', keys: SessionKeys, packet: Buffer) {
  const count = kind === 'rtp' ? 0 : packet.readUInt32BE(packet.length - 4) - 2 ** 31;
  const { header, iv, trailer } = frame(kind, keys, packet, count);
  const end = packet.length - trailer.length;
  const cipher = createDecipheriv(gcmName(keys), keys.key, iv).setAAD(Buffer.concat([header, trailer]));
  cipher.setAuthTag(packet.subarray(end - 16, end));
  return Buffer.concat([header, cipher.update(packet.subarray(header.length, end - 16)), cipher.final()]);
}
