import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { MalformedError, unlessMalformed } from '../../src/common/errors.ts';
import { CONFERENCE_INFO, conferenceInfo, updateRoster } from '../../src/dialect/bodies/conference-info.ts';
import { pocSettings, readPocSettings } from '../../src/dialect/bodies/poc-settings.ts';
import { readResourceList, resourceList } from '../../src/dialect/bodies/resource-lists.ts';
import { MCPTT_INFO, mcpttInfo, readMcpttInfo } from '../../src/dialect/mcptt/info.ts';
import { PIDF, presence, readPresence } from '../../src/dialect/mcptt/presence.ts';
import { textPart } from '../../src/sip/messages/body.ts';
import { mutated } from './arbitraries.ts';
import { ALICE, BOB, CLIENT_ID, FIRE } from './builders.ts';

const markup = fc.constantFrom(
  '<',
  '>',
  '&',
  '"',
  "'",
  ']]>',
  '&amp;',
  '</entry>',
  '<!--',
  ' ',
  'é',
  '🔥',
  'a',
);
const text = fc.string({ unit: markup }).map((middle) => `x${middle}x`);
const flag = fc.boolean();
const some = (fields, requiredKeys: string[] = []) => fc.record(fields, { requiredKeys });
const status = fc.constantFrom('affiliating', 'affiliated', 'deaffiliating');

describe.each([
  {
    name: 'mcptt-info',
    any: some({
      ...{ accessToken: text, sessionType: text, requestUri: text, clientId: text },
      ...{ callingUser: text, calledParty: text, callingGroup: text },
      ...{ emergency: flag, alert: flag, imminentPeril: flag, broadcast: flag },
    }),
    write: mcpttInfo,
    read: readMcpttInfo,
  },
  {
    name: 'PIDF',
    any: fc.record({
      user: text,
      client: text,
      id: text,
      groups: fc.array(fc.record({ group: text, status })),
    }),
    write: presence,
    read: readPresence,
  },
  {
    name: 'a resource list',
    any: fc.array(
      some({ uri: text, copyControl: text, anonymize: flag, count: fc.integer({ min: 1 }) }, ['uri']),
    ),
    write: resourceList,
    read: readResourceList,
  },
  {
    name: 'poc-settings',
    any: some({
      answerMode: fc.constantFrom('auto', 'manual'),
      barring: flag,
      alertBarring: flag,
      simultaneousSessions: flag,
    }),
    write: (settings) => pocSettings(CLIENT_ID, settings),
    read: readPocSettings,
  },
  {
    name: 'conference-info',
    any: fc.record({
      version: fc.nat(),
      members: fc.uniqueArray(some({ uri: text, name: text, status: text }, ['uri', 'status']), {
        selector: ({ uri }) => uri,
      }),
    }),
    write: (roster) => conferenceInfo(FIRE, roster),
    read: (parts) => updateRoster(undefined, parts),
  },
])('$name', ({ any, write, read }) => {
  const part = write(fc.sample(any, 1)[0]);
  const edited = (edit) => [textPart(part.type, edit(part.content.toString()))];

  test('reads back as it was meant, and markup stays text', () => {
    fc.assert(fc.property(any, (value) => void expect(read([write(value)])).toEqual(value)));
  });

  test('when damaged is read or refused as malformed', () => {
    fc.assert(
      fc.property(mutated(any.map((value) => write(value).content)), (content) => {
        expect(() => unlessMalformed(() => read([{ type: part.type, content }]))).not.toThrow();
      }),
    );
  });

  test('is refused with a DTD, with deep nesting or with another root', () => {
    const deep = `${'<a>'.repeat(5000)}${'</a>'.repeat(5000)}`;
    expect(() => read(edited((xml) => xml.replace('?>', '?><!DOCTYPE a [<!ENTITY b "c">]>')))).toThrow(/DTD/);
    expect(() => read(edited((xml) => xml.replace(/<\/[^>]+>\s*$/, `${deep}$&`)))).toThrow(/levels/);
    expect(() => read(edited((xml) => xml.replace('xmlns="urn:', 'xmlns="other:')))).toThrow(MalformedError);
  });
});

test('characters that XML cannot carry become spaces', () => {
  const part = mcpttInfo({ callingUser: 'a\0b\r\nc\x1bd\uffffe' });
  expect(readMcpttInfo([part])).toEqual({ callingUser: 'a b  c d e' });
});

test('mcptt-info is read by namespace, in any order, with or without wrappers', () => {
  const xml = `<m:mcpttinfo xmlns:m="urn:3gpp:ns:mcpttInfo:1.0" xmlns="urn:other"><m:mcptt-Params>
    <alert-ind>true</alert-ind><m:emergency-ind>1</m:emergency-ind><m:imminentperil-ind>0</m:imminentperil-ind>
    <m:mcptt-calling-user-id type="Encrypted">abc</m:mcptt-calling-user-id>
    <m:mcptt-calling-group-id> ${FIRE} </m:mcptt-calling-group-id><m:session-type>pre-arranged</m:session-type>
    </m:mcptt-Params></m:mcpttinfo>`;
  expect(readMcpttInfo([textPart(MCPTT_INFO, xml)])).toEqual({
    sessionType: 'prearranged',
    callingGroup: FIRE,
    emergency: true,
    imminentPeril: false,
  });
});

test("the affiliations of the user's other radios are not ours", () => {
  const tuple = (id: string, group: string) =>
    `<tuple id="${id}"><status><affiliation group="${group}"/></status></tuple>`;
  const read = (...tuples: string[]) =>
    readPresence([textPart(PIDF, `<presence>${tuples.join('')}</presence>`)], CLIENT_ID)?.groups;
  expect(read(tuple('urn:uuid:2', 'a:b'), tuple(CLIENT_ID, FIRE))).toEqual([
    { group: FIRE, status: 'affiliated' },
  ]);
  expect(read(tuple('urn:uuid:2', 'a:b'))).toEqual([]);
});

describe('a roster', () => {
  const known = { version: 4, members: [ALICE, BOB].map((uri) => ({ uri, name: 'N', status: 'connected' })) };
  const update = (version: unknown, users = '') =>
    updateRoster(known, [
      textPart(
        CONFERENCE_INFO,
        `<conference-info state="partial" version="${version}"><users>${users}</users></conference-info>`,
      ),
    ]);
  const endpoint = (status: string) => `<endpoint><status>${status}</status></endpoint>`;

  test('takes a partial change, ignores an old one and notices a gap', () => {
    const users = `<user entity="${ALICE}" state="deleted"/><user entity="${BOB}">${endpoint('on-hold')}</user>`;
    expect(update(5, users)).toEqual({ version: 5, members: [{ uri: BOB, name: 'N', status: 'on-hold' }] });
    expect(update(4, users)).toBe(known);
    expect(update(6, users)).toBe('gap');
    expect(() => update('soon')).toThrow(MalformedError);
  });

  test('keeps a user while one of their devices is connected', () => {
    const users = `<user entity="${BOB}">${endpoint('disconnected')}${endpoint('connected')}</user>`;
    expect(update(5, users)).toEqual({ ...known, version: 5 });
  });
});
