import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { addresses } from '../../src/sip/messages/address.ts';
import { parseMessage } from '../../src/sip/messages/parser.ts';
import { parseVia } from '../../src/sip/messages/via.ts';
import { warningTexts } from '../../src/sip/messages/warning.ts';
import { haveVectors, vector } from '../support/vectors.ts';
import { readStream } from './support.ts';

describe.skipIf(!haveVectors)('RFC 4475 3.1.1', () => {
  const raw = (name: string) => readFileSync(vector('sip', `${name}.dat`));
  const read = (name: string) => parseMessage(raw(name));
  const vias = (name: string) => read(name).headers.list('Via').map(parseVia);
  const contacts = (name: string) => addresses(read(name).headers, 'Contact').map(({ uri }) => uri.user);

  test('every message can be written and read again', () => {
    const names = readdirSync(vector('sip')).filter((name) => name.endsWith('.dat'));
    expect(names).toHaveLength(13);
    for (const name of names) {
      const written = read(name.slice(0, -4)).toBuffer();
      expect(parseMessage(written).toBuffer(), name).toEqual(written);
    }
  });

  test('wsinv: white space everywhere', () => {
    const { from, to, cseq, contact, headers, body } = read('wsinv');
    expect([from.name, from.params.get('tag'), to.params.get('tag')]).toEqual([
      'J Rosenberg \\"',
      '98asjd8',
      '1918181833n',
    ]);
    expect([cseq, body.length, headers.get('Subject')]).toEqual([{ number: 9, method: 'INVITE' }, 150, '']);
    expect(Object.fromEntries(contact?.params ?? [])).toStrictEqual({
      newparam: 'newvalue',
      secondparam: undefined,
      q: '0.33',
    });
    expect(vias('wsinv').map(({ transport, params }) => `${transport} ${params.get('branch')}`)).toEqual([
      'UDP 390skdjuw',
      'TCP z9hG4bK9ikj8',
      'UDP z9hG4bK30239',
    ]);
  });

  test('intmeth: every permitted character', () => {
    const message = read('intmeth');
    expect(message).toMatchObject({
      method: "!interesting-Method0123456789_*+`.%indeed'~",
      uri: { user: "1_unusual.URI~(to-be!sure)&isn't+it$/crazy?,/;;*", host: 'example.com' },
      to: { name: 'BEL:\x07 NUL:\0 DEL:\x7f' },
    });
    expect(message.headers.get("extensionHeader-!.%*+_`'~")).toBe('\ufeff大停電');
  });

  test('esc01: escapes in URIs are undone once', () => {
    const message = read('esc01');
    expect(message).toMatchObject({
      uri: { user: 'sips:user@example.com' },
      to: { uri: { user: 'user' } },
      from: { uri: { user: 'I have spaces' } },
    });
    expect([message.contact?.uri.params.has('lr'), message.contact?.uri.param('name')]).toEqual([
      true,
      'value%41',
    ]);
  });

  test('escnull: an escaped NUL ends nothing', () => {
    expect([read('escnull').to.uri.user, contacts('escnull')]).toEqual(['null-\0-null', ['\0', '\0\0']]);
  });

  test('esc02: % is no escape outside a URI', () => {
    expect(read('esc02')).toMatchObject({ method: 'RE%47IST%45R', to: { name: '%Z%45' } });
    expect(contacts('esc02')).toEqual(['alias1', 'alias3']);
  });

  test('lwsdisp: no space before <', () => expect(read('lwsdisp').from.name).toBe('caller'));

  test('longreq: long values', () => {
    expect([vias('longreq').length, read('longreq').to.uri.port, read('longreq').body.length]).toEqual([
      34, 6000, 150,
    ]);
  });

  test('dblreq: what follows the first request in a datagram is dropped', () => {
    expect(read('dblreq')).toMatchObject({ method: 'REGISTER', body: Buffer.alloc(0) });
  });

  test('semiuri: a semicolon in the user', () => {
    expect(read('semiuri')).toMatchObject({
      uri: { user: 'user;par=u@example.net', host: 'example.com', params: new Map() },
    });
  });

  test('transports: unknown ones too', () => {
    expect(vias('transports').map(({ transport }) => transport)).toEqual([
      'UDP',
      'SCTP',
      'TLS',
      'UNKNOWN',
      'TCP',
    ]);
  });

  test('mpart01: a binary part', () => {
    const [hello, signature] = read('mpart01').parts;
    expect([String(hello.content), signature.type]).toEqual(['Hello', 'application/octet-stream']);
    // DER states its own length.
    expect(signature.content.length).toBe(4 + signature.content.readUInt16BE(2));
    expect(raw('mpart01').includes(signature.content)).toBe(true);
  });

  test('unreason and noreason: any phrase, or none', () => {
    expect(read('unreason')).toMatchObject({
      status: 200,
      reason: '= 2**3 * 5**2 но сто девяносто девять - простое',
    });
    expect(read('noreason')).toMatchObject({ status: 100, reason: '' });
  });
});

describe.skipIf(!haveVectors)("another project's MCPTT messages", () => {
  const raw = (name: string) => readFileSync(vector('mcptt', 'cims', `${name}.txt`));
  const INFO = 'application/vnd.3gpp.mcptt-info+xml';

  test.each([
    ['01_private_invite', ['application/sdp', INFO, 'application/resource-lists+xml']],
    ['03_private_reject_403_145', []],
    ['10_conference_subscribe', [INFO]],
    ['12_rejoin_invite', ['application/sdp', INFO]],
    ['14_poc_settings_publish_auth', [INFO, 'application/poc-settings+xml']],
    ['16_poc_settings_publish_remove', []],
  ])('%s comes off a stream with its parts, and is written back the same', (name, types) => {
    const [message] = readStream([raw(name)]).messages;
    expect(message.parts.map(({ type }) => type)).toEqual(types);
    expect(String(message.toBuffer())).toBe(String(raw(name)));
  });

  test('their warning and their longest expiry are read', () => {
    expect(warningTexts(parseMessage(raw('03_private_reject_403_145')).headers)).toEqual([
      '145 unable to determine called party',
    ]);
    expect(parseMessage(raw('10_conference_subscribe')).headers.seconds('Expires')).toBe(2 ** 32 - 1);
  });
});
