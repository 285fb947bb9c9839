import { CALL } from './dialects.ts';

/** Connect, Disconnect and the acknowledgement, byte by byte, for the floor port that SIPp cannot serve. */

const padded = (bytes) => Buffer.concat([bytes, Buffer.alloc(-bytes.length & 3)]);
const item = (id, value) => Buffer.concat([Buffer.of(id, value.length), Buffer.from(value)]);

function app(subtype, name, body) {
  const head = Buffer.of(0x80 | subtype, 204, 0, 2 + body.length / 4, 0x22, 0x22, 0x22, 0x22);
  return Buffer.concat([head, Buffer.from(name), body]);
}

/** TS 24.380 8.3 */
const mcpc = {
  connect({ type, caller, group }) {
    const kind = { private: 1, prearranged: 3, chat: 4 }[type];
    const fields = [
      item(1, Buffer.concat([Buffer.of(kind), Buffer.from(CALL)])),
      group && item(3, group),
      caller && item(5, caller),
    ];
    return app(0x10, 'MCPC', Buffer.concat(fields.filter(Boolean).map(padded)));
  },
  disconnect: app(0x11, 'MCPC', padded(item(1, `\0${CALL}`))),
  accepted: /^82cc0003.{8}4d43504306020000$/,
};

const tbcp = {
  connect({ type, caller, group }) {
    const kind = { private: 1, adhoc: 2, prearranged: 3, chat: 4 }[type];
    const present = (caller ? 0x80 : 0) | 0x20 | (group ? 0x08 : 0);
    const items = [caller, CALL, group].filter(Boolean).map((uri) => item(1, uri));
    return app(15, 'PoC1', padded(Buffer.concat([Buffer.of(present, 0, kind, 0), ...items])));
  },
  disconnect: app(11, 'PoC1', Buffer.alloc(0)),
  accepted: /^87cc0003.{8}506f433178000000$/,
};

export const CALL_CONTROL = { mcptt: mcpc, poc2: tbcp, poc1: tbcp };
