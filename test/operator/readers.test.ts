import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { MalformedError } from '../../src/common/errors.ts';
import {
  LARGEST_DOCUMENT,
  parseDocument,
  parseDocumentInSlices,
} from '../../src/operator/documents/parse.ts';
import { readEntriesAhead } from '../../src/operator/documents/values.ts';
import { haveVectors, vector } from '../support/vectors.ts';
import { READERS, SAMPLE_DOCUMENTS } from './sample-documents.ts';

const read = (kind, content = SAMPLE_DOCUMENTS[kind], ...more) =>
  READERS[kind](parseDocument(Buffer.from(content)), ...more);

describe.skipIf(!haveVectors)("other people's documents", () => {
  const sample = (kind, file) => read(kind, readFileSync(vector('operator', file)));

  test('an initial configuration whose roots have no path', () => {
    expect(sample('initial', 'cims/ue_init_config.xml')).toMatchObject({
      timers: { T100: 1000, T103: 4000, T132: 2000 },
      tokenEndpoint: 'https://csc.ptt.cims.example.kr:4430/idms/tokenreq',
      cmsRoot: 'https://csc.ptt.cims.example.kr:4430/',
      httpProxy: undefined,
      gmsPsi: 'sip:gms_psi@ptt.cims.example.kr',
      mcpttPsi: 'sip:mcptt_psi@ptt.cims.example.kr',
      integrityProtection: false,
    });
  });

  test('an initial configuration with timers of 0, a misspelt element and a PSI that is no SIP URI', () => {
    const initial = sample('initial', 'mcop/ue-init-config.xml');
    expect(initial.timers).toEqual({});
    expect(initial).toMatchObject({
      gmsPsi: undefined,
      apn: { sip: 'string' },
      defaultProfile: { index: 0 },
    });
  });

  test('a user profile that has EmergencyCall on two paths', () => {
    expect(sample('profile', 'cims/user_profile.xml')).toMatchObject({
      user: 'tel:+82500000002',
      displayName: '테스트002',
      contacts: [{ uri: 'tel:+82500000001', name: '테스트001' }],
      groups: [{ uri: 'sip:g002@ptt.example.org', name: '음성그룹2' }, { uri: 'sip:g005@ptt.example.org' }],
      implicitAffiliations: [{ uri: 'sip:g002@ptt.example.org' }],
      emergencyCall: { fixed: true, uri: 'sip:g002@ptt.example.org' },
      privateEmergencyCall: { fixed: true, uri: 'tel:+82500000001' },
      maxAffiliations: 8,
      rights: [
        'private-call',
        'emergency-group-call',
        'emergency-private-call',
        'imminent-peril-call',
        'cancel-imminent-peril',
      ],
    });
  });

  test('a service configuration and a group', () => {
    expect(sample('service', 'cims/service_config.xml').resourcePriority).toEqual({
      emergency: 'mcpttp.14',
      imminentPeril: 'mcpttp.8',
      normal: 'mcpttp.0',
    });
    expect(sample('group', 'cims/group_g102_mcptt_only.xml')).toMatchObject({
      uri: 'tel:g102',
      name: '음성 전용',
      members: [{ priority: 5 }, { priority: 5 }, { priority: 1, name: '관제1' }],
      inviteMembers: true,
      hangMs: 30_000,
      encodings: ['AMR-WB'],
      rights: { emergencyCall: true, conferenceState: true },
      protectMedia: false,
      shortData: { allowed: true, maxBytes: 10_000 },
    });
  });
});

describe('documents that break the schemas', () => {
  test('an initial configuration keeps what is usable', () => {
    expect(read('initial')).toEqual({
      timers: { T101: 2000, T103: 500 },
      cmsRoot: 'https://cms.example.org/root/',
      gmsRoot: 'https://gms.example.org/',
      mcpttPsi: 'sip:pf@example.org',
      integrityProtection: true,
      mutualTls: false,
      apn: {},
    });
  });

  test('a limit of 0 is no limit', () => {
    expect(read('ue')).toEqual({
      maxGroupCalls: 3,
      groupPriorities: [{ uri: 'sip:fire@example.org', priority: 7 }],
      ipv6Preferred: false,
    });
  });

  test("a profile lists each usable on-network group once, and a vendor's element overrides no right", () => {
    expect(read('profile')).toMatchObject({
      user: 'tel:+4930123',
      enabled: true,
      preSelected: true,
      groups: [{ uri: 'sip:fire@example.org', name: 'Lösch zug' }, { uri: 'sip:ems@example.org' }],
      emergencyAlert: { fixed: false },
      rights: ['private-call', 'adhoc-group-call'],
    });
    expect(read('profile', '<mcptt-user-profile><Status>0</Status></mcptt-user-profile>').enabled).toBe(
      false,
    );
  });

  test('durations fit a timer, and a priority fits its header', () => {
    expect(read('service')).toEqual({
      resourcePriority: { emergency: 'mcptt.0' },
      transmitLimitMs: 90_000,
      transmitWarningMs: 10_000,
      privateCall: { hangMs: 2 ** 31 - 1 },
      adhocCalls: false,
      integrityProtection: true,
    });
  });

  test("an empty element is a yes, and a group's rule for one member is not for the others", () => {
    expect(read('group')).toMatchObject({
      members: [{ priority: 255, receiveOnly: true }, { receiveOnly: false }],
      inviteMembers: false,
      disabled: true,
      regroupedTo: 'sip:all@example.org',
      protectMedia: undefined,
      rights: { emergencyCall: false, emergencyAlert: undefined },
      shortData: { statuses: [{ id: 3, text: 'On scene' }] },
    });
    expect(read('group', undefined, (uri) => uri === 'sip:a@example.org').rights.emergencyCall).toBe(true);
  });

  test('a selector is understood however the server rewrote it', () => {
    expect(read('diff').documents).toMatchObject([
      {
        auid: 'org.openmobilealliance.groups',
        path: ['global', 'byGroupID', 'sip:fire@example.org'],
        newEtag: 'b2',
        deleted: false,
      },
      { auid: 'org.3gpp.mcptt.user-profile', path: ['users', 'sip:a@b', '100%'], deleted: true },
      { path: ['global', 'index'], deleted: false },
    ]);
  });
});

const declared = (encoding) => `<?xml version="1.0" encoding="${encoding}"?>${SAMPLE_DOCUMENTS.profile}`;

test.each([
  ['UTF-8 with a mark and a blank line', Buffer.from(`\uFEFF\r\n${declared('UTF-8')}\0`)],
  ['UTF-16LE with a mark', Buffer.from(`\uFEFF${declared('UTF-16')}`, 'utf16le')],
  ['UTF-16BE with none', Buffer.from(declared('UTF-16'), 'utf16le').swap16()],
  ['Latin-1', Buffer.from(declared('ISO-8859-1'), 'latin1')],
  ['Latin-1 that claims to be UTF-8', Buffer.from(declared('UTF-8'), 'latin1')],
  ['UTF-8 that claims to be UTF-16', Buffer.from(declared('utf-16'))],
])('%s reads the same', (_, bytes) => {
  expect(read('profile', bytes)).toEqual(read('profile'));
});

test.each(
  [
    ['', 'it is empty'],
    ['<!DOCTYPE html><html>', 'it is a web page'],
    [SAMPLE_DOCUMENTS.group, 'it is <group>, not <mcptt-user-profile>'],
    [SAMPLE_DOCUMENTS.profile.slice(0, -30), 'bad XML'],
    ['<!DOCTYPE a [<!ENTITY b "c">]><mcptt-user-profile/>', 'a DTD is not allowed'],
    ['<a>'.repeat(100), 'more than 16 levels'],
    [' '.repeat(LARGEST_DOCUMENT + 1), 'it is over 4 MiB'],
  ].map(([content, why]) => [why, content]),
)('a document is refused with "%s"', (why, content) => {
  expect(() => read('profile', content)).toThrow(MalformedError);
  expect(() => read('profile', content)).toThrow(why);
});

test('a profile of 1,000 groups is parsed in several turns', async () => {
  const entries = Array.from(
    { length: 1000 },
    (_, n) => `<entry><uri-entry>sip:${n}@b</uri-entry><display-name>🚒🚒🚒 ${n}</display-name></entry>`,
  );
  const xml = `<mcptt-user-profile><OnNetwork><MCPTTGroupInfo>${entries.join('')}</MCPTTGroupInfo></OnNetwork></mcptt-user-profile>`;
  let turns = 0;
  const { groups } = READERS.profile(await parseDocumentInSlices(Buffer.from(xml), async () => turns++));
  expect(groups.map(({ name }) => name)).toEqual(entries.map((_, n) => `🚒🚒🚒 ${n}`));
  expect(turns).toBeGreaterThan(3);
});

test('the entries of a large profile are read in slices, and not again with the rest', async () => {
  const groups = Array.from({ length: 300 }, (_, at) => ({ uri: `sip:g${at}@example.org` }));
  const entries = groups.map(({ uri }) => `<entry><uri-entry>${uri}</uri-entry></entry>`).join('');
  const root = parseDocument(
    Buffer.from(
      `<mcptt-user-profile><OnNetwork><MCPTTGroupInfo>${entries}</MCPTTGroupInfo></OnNetwork></mcptt-user-profile>`,
    ),
  );
  let pauses = 0;
  await readEntriesAhead(root, async () => pauses++);
  for (const entry of root.children[0].children[0].children) entry.children.length = 0;
  expect([pauses, READERS.profile(root).groups]).toEqual([3, groups]);
});
