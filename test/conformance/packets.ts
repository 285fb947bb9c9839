// Control packets and RTP, byte by byte from the specifications. Nothing here comes from src/.

const SERVER_SSRC = [0x22, 0x22, 0x22, 0x22];
const TALKER_SSRC = [0x33, 0x33, 0x33, 0x33];

const text = (value) => [...Buffer.from(value)];
const padded = (bytes) => [...bytes, ...Array(-bytes.length & 3).fill(0)];
const item = (id, bytes) => [id, bytes.length, ...bytes];
const field = (id, bytes) => (bytes ? padded(item(id, bytes)) : []);

function app(name, subtype, body = []) {
  const words = 2 + padded(body).length / 4;
  return Buffer.from([
    0x80 | subtype,
    204,
    words >> 8,
    words & 255,
    ...SERVER_SSRC,
    ...text(name),
    ...padded(body),
  ]);
}

/** OMA PoC User Plane */
export const TBCP = {
  granted: () => app('PoC1', 1, [101, 2, 0, 30]),
  taken: (uri, name) =>
    app('PoC1', 2, [...TALKER_SSRC, ...item(1, text(uri)), ...(name ? item(2, text(name)) : [])]),
  idle: () => app('PoC1', 5),
  disconnect: () => app('PoC1', 11),
  connect({ identity, type, caller, group, indications = 0 }) {
    const present = (caller ? 0x80 : 0) | 0x20 | (group ? 0x08 : 0);
    const kind = { private: 1, adhoc: 2, prearranged: 3, chat: 4 }[type];
    const items = [caller, identity, group].flatMap((uri) => (uri ? item(1, text(uri)) : []));
    return app('PoC1', 15, [present, 0, kind, indications, ...items]);
  },
};

/** TS 24.380 8.2 and 8.3 */
export const MCPT = {
  granted: () => app('MCPT', 1, [1, 2, 0, 30, 0, 2, 1, 0]),
  taken: (uri) => app('MCPT', 2, field(4, text(uri))),
  idle: () => app('MCPT', 5),
  disconnect: (identity, { ack = true } = {}) => app('MCPC', ack ? 17 : 1, field(1, [0, ...text(identity)])),
  connect: ({ identity, type, caller, group, streams, name = 'MCPC' }) =>
    app(name, 16, [
      ...field(1, [{ private: 1, prearranged: 3, chat: 4 }[type], ...text(identity)]),
      ...field(3, group && text(group)),
      ...field(0, streams),
      ...field(5, caller && text(caller)),
    ]),
};

const RESULTS = ['accepted', 'busy', 'not accepted'];

/** A client's control packet in a word. The acknowledgement of Connect or Disconnect is its result. */
export function wordFor(packet) {
  const kind = `${packet.toString('latin1', 8, 12)} ${packet[0] & 0x1f}`;
  if (kind === 'MCPC 2') return RESULTS[packet[15]];
  if (kind === 'PoC1 7') return RESULTS[packet[13]];
  return { 'MCPT 0': 'request', 'PoC1 0': 'request', 'MCPT 4': 'release', 'PoC1 4': 'release' }[kind] ?? kind;
}

/** One octet-aligned frame in the codec's lowest mode (RFC 4867 4.4). */
export function rtp(payloadType, codec, index) {
  const header = Buffer.from([0x80, payloadType, 0, 0, 0, 0, 0, 0, ...TALKER_SSRC]);
  header.writeUInt16BE(index, 2);
  header.writeUInt32BE(index * (codec === 'AMR' ? 160 : 320), 4);
  return Buffer.concat([header, Buffer.of(0xf0, 0x04), Buffer.alloc(codec === 'AMR' ? 12 : 17, 0x54)]);
}
