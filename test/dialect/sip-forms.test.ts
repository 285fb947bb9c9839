import { describe, expect, test } from 'vitest';
import { readResourceList } from '../../src/dialect/bodies/resource-lists.ts';
import { mcpttInfo, readMcpttInfo } from '../../src/dialect/mcptt/info.ts';
import { isTemporary, RefusedError } from '../../src/dialect/refusal.ts';
import { parseAddress } from '../../src/sip/messages/address.ts';
import { readParts } from '../../src/sip/messages/body.ts';
import { Headers } from '../../src/sip/messages/headers.ts';
import { Uri } from '../../src/sip/messages/uri.ts';
import { ALICE, BOB, CLIENT_ID, FIRE, mcptt, PREFERENCES, poc, request, SESSION } from './builders.ts';

const TAGS = ['+g.3gpp.mcptt', '+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt"'];
const ACCEPT = TAGS.map((tag) => `Accept-Contact: *;${tag};require;explicit`);
const SERVICE = 'P-Preferred-Service: urn:urn-7:3gpp-service.ims.icsi.mcptt';
const GROUP_CALL = { type: 'prearranged', targets: [FIRE] } as const;
const CALL = 'sip:s42@example.org;gr=7';

const lines = ({ headers }) => headers.map((field) => field.join(': '));
const xml = (part) => part.content.toString().split('\r\n')[1];
const referTo = ({ headers }) => parseAddress(new Headers(headers).get('Refer-To')).uri;
const wrapped = (name: string, kind: string, value: string) =>
  `<${name} type="Normal"><mcptt${kind}>${value}</mcptt${kind}></${name}>`;
const info = (...children: string[]) =>
  `<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>${children.join('')}</mcptt-Params></mcpttinfo>`;
const CLIENT = wrapped('mcptt-client-id', 'String', CLIENT_ID);

function embeddedParts({ headers }: Uri) {
  const fields = new Map(headers);
  return readParts(new Headers(headers), Buffer.from(fields.get('body') ?? ''));
}

describe('MCPTT', () => {
  test('authorises and publishes the answer mode in one PUBLISH', () => {
    const form = mcptt({ accessToken: () => 'TOKEN' }).service.settings({
      answerMode: 'auto',
      barring: false,
      alertBarring: false,
    });
    expect([`${form.uri}`, `${form.to}`, form.event, form.seconds, lines(form)]).toEqual([
      'sip:mcptt@example.org',
      ALICE,
      'poc-settings',
      4_294_967_295,
      [SERVICE],
    ]);
    expect(form.parts.map(xml)).toEqual([
      info(wrapped('mcptt-access-token', 'String', 'TOKEN'), CLIENT),
      `<poc-settings xmlns="urn:oma:params:xml:ns:poc:poc-settings"><entity id="${CLIENT_ID}"><am-settings><answer-mode>automatic</answer-mode></am-settings></entity></poc-settings>`,
    ]);
  });

  test('affiliates with a tuple named after the client', () => {
    const form = mcptt().service.affiliation.publish([FIRE], 'p-0001');
    expect([form.event, form.seconds, lines(form)]).toEqual(['presence', 4_294_967_295, [SERVICE]]);
    expect(form.parts.map(xml)).toEqual([
      info(wrapped('mcptt-request-uri', 'URI', ALICE)),
      `<presence xmlns="urn:ietf:params:xml:ns:pidf" entity="${ALICE}"><tuple id="${CLIENT_ID}"><status><affiliation xmlns="urn:3gpp:ns:mcpttPresInfo:1.0" group="${FIRE}"/></status></tuple><p-id xmlns="urn:3gpp:ns:mcpttPresInfo:1.0">p-0001</p-id></presence>`,
    ]);
  });

  test('invites the participating function, and names the group in the body', () => {
    const form = mcptt().call.invite(GROUP_CALL, PREFERENCES);
    expect([`${form.uri}`, form.tags, lines(form)]).toEqual([
      'sip:mcptt@example.org',
      TAGS,
      [...ACCEPT, SERVICE],
    ]);
    expect(form.parts.map(xml)).toEqual([
      info('<session-type>prearranged</session-type>', wrapped('mcptt-request-uri', 'URI', FIRE), CLIENT),
    ]);
    expect(`${mcptt({ groupRequestUri: 'group' }).call.invite(GROUP_CALL, PREFERENCES).uri}`).toBe(FIRE);
  });

  test.each([
    [undefined, 'Answer-Mode: Auto'],
    ['manual', 'Answer-Mode: Manual'],
    ['override', 'Priv-Answer-Mode: Auto'],
  ])('lists the callee of a private call, with one answer mode (%s)', (answer, header) => {
    const form = mcptt().call.invite({ type: 'private', targets: [BOB], answer }, PREFERENCES);
    expect([lines(form), readResourceList(form.parts)]).toEqual([
      [...ACCEPT, SERVICE, header],
      [{ uri: BOB }],
    ]);
  });

  test.each(['prearranged', 'private'])(
    're-joins a %s call at its identity, with no empty target',
    (type) => {
      const form = mcptt().call.invite({ type, targets: [], rejoin: CALL }, PREFERENCES);
      expect([`${form.uri}`, form.parts.map(xml)]).toEqual([
        CALL,
        [info(`<session-type>${type}</session-type>`, CLIENT)],
      ]);
    },
  );

  test('makes a pre-established session with no body but the SDP', () => {
    const form = mcptt().session.invite(PREFERENCES);
    expect([`${form.uri}`, form.tags, lines(form), form.parts]).toEqual([
      'sip:mcptt-pes@example.org',
      TAGS,
      [...ACCEPT, SERVICE],
      undefined,
    ]);
  });

  const REFERRAL = [
    SERVICE,
    'Target-Dialog: pes@alice.example.org;local-tag=srv9;remote-tag=t-pes',
    'Refer-Sub: false',
    'Supported: norefersub',
    'Require: multiple-refer',
  ];

  test('calls by a REFER outside the dialog, whose list entry is escaped twice', () => {
    const form = mcptt().session.call(GROUP_CALL, SESSION, true, 'rl1');
    expect([`${form.outside.uri}`, `${form.outside.to}`, form.tags]).toEqual([
      'sip:pes-7@pf.example.org',
      'sip:mcptt-pes@example.org',
      TAGS,
    ]);
    expect(lines(form)).toEqual([...REFERRAL, 'Refer-To: <cid:rl1@example.org>']);
    expect(lines(form.parts[0])).toEqual([
      'Content-ID: <rl1@example.org>',
      'Content-Disposition: recipient-list',
    ]);
    expect(xml(form.parts[0])).toContain(
      '<entry uri="sip:fire1@example.org?Accept-Contact=%2A%3B%2Bg.3gpp.mcptt%3Brequire%3Bexplicit&amp;Accept-Contact=%2A%3B%2Bg.3gpp.icsi-ref%3D%22urn%253Aurn-7%253A3gpp-service.ims.icsi.mcptt%22%3Brequire%3Bexplicit&amp;Content-Type=multipart%2Fmixed%3Bboundary%3D',
    );
    const [offer, call] = embeddedParts(Uri.parse(readResourceList(form.parts)[0].uri));
    expect(offer.content).toEqual(SESSION.floorRequest().content);
    expect(xml(call)).toBe(info('<session-type>prearranged</session-type>', CLIENT));
  });

  test('has the draft REFER inside the dialog, with the body on Refer-To', () => {
    const form = mcptt({ referForm: 'draft' }).session.call(GROUP_CALL, SESSION, false, 'rl1');
    const parts = embeddedParts(referTo(form));
    expect([form.outside, form.parts, referTo(form).identity]).toEqual([undefined, [], FIRE]);
    expect(parts.map((part) => [part.type, xml(part)])).toEqual([
      ['application/vnd.3gpp.mcptt-info', info('<session-type>pre-arranged</session-type>', CLIENT)],
    ]);
    expect(readMcpttInfo(parts).sessionType).toBe('prearranged');
  });

  test('leaves by a REFER with method=BYE, and can swap the tags of Target-Dialog', () => {
    const form = mcptt().session.leave(CALL, SESSION);
    expect([lines(form), form.parts]).toEqual([[...REFERRAL, `Refer-To: <${CALL};method=BYE>`], []]);
    expect(lines(mcptt({ targetDialog: 'sender' }).session.leave(CALL, SESSION))[1]).toMatch(
      /local-tag=t-pes;remote-tag=srv9$/,
    );
  });

  test('takes a re-INVITE for a ringing call only if it has mcptt-info', () => {
    const parts = [mcpttInfo({ sessionType: 'private', callingUser: BOB })];
    const read = (content) => mcptt().session.readCall(request(content), []);
    expect(read({ parts, headers: [['Answer-Mode', 'Auto']] })).toEqual({
      type: 'private',
      caller: { uri: BOB },
      answer: 'manual',
    });
    expect(read({})).toBeUndefined();
  });
});

describe('PoC', () => {
  test("embeds the callee's headers in Refer-To, and gives 1.0 both forms of override", () => {
    const target = (release) =>
      `${referTo(poc({ release }).session.call({ ...GROUP_CALL, answer: 'override' }, SESSION, true, 'l'))}`;
    expect(target(2)).toBe(`${FIRE};session=prearranged?Priv-Answer-Mode=Auto`);
    expect(target(1)).toBe(`${FIRE};session=prearranged?P-Alerting-Mode=MAO&Priv-Answer-Mode=Auto`);
  });

  test('lists several invitees, each with the embedded headers', () => {
    const form = poc().session.call(
      { type: 'adhoc', targets: [BOB, FIRE], hidden: [BOB], answer: 'manual' },
      SESSION,
      true,
      'l',
    );
    expect(lines(form).slice(0, 3)).toEqual([
      'Refer-To: <cid:l@example.org>',
      'Require: multiple-refer, norefersub',
      'Refer-Sub: false',
    ]);
    expect(readResourceList(form.parts)).toEqual([
      { uri: `${BOB}?Answer-Mode=Manual%3BRequire`, copyControl: 'to', anonymize: true },
      { uri: `${FIRE}?Answer-Mode=Manual%3BRequire`, copyControl: 'to' },
    ]);
  });
});

test.each([
  ['an ad-hoc call in MCPTT', mcptt(), { type: 'adhoc', targets: [BOB, FIRE] }],
  ['a Dispatch call in PoC 1.0', poc({ release: 1 }), { ...GROUP_CALL, dispatch: true }],
  ['a subject over the limit', poc(), { ...GROUP_CALL, subject: 'é'.repeat(21) }],
])('%s is refused before anything is sent', (_, dialect, call) => {
  expect(() => dialect.call.plan(call, PREFERENCES)).toThrow(RefusedError);
});

test.each([
  ['Answer-Mode: automatic', 'auto', false],
  ['Answer-Mode: Manual;Require', 'manual', true],
  ['Answer-Mode: Manual\nPriv-Answer-Mode: Auto', 'override', false],
  ['P-Alerting-Mode: Auto, MAO', 'override', false],
  ['Answer-Mode: constructor', undefined, undefined],
])('%j is understood in every dialect', (text, answer, insists) => {
  for (const { call } of [mcptt(), poc()]) {
    const invitation = call.readInvitation(request({ headers: Headers.parse(text).fields }));
    expect([invitation.answer, invitation.insists]).toEqual([answer, insists]);
  }
});

describe('refusals', () => {
  const explain = ({ explain }, status: number, header: string) =>
    explain({ status, headers: Headers.parse(header) });

  test.each([
    [403, '101 service authorisation failed', 'service-authorisation', 'wrong-group-type'],
    [403, '101 user not authorised to make group calls', 'not-authorised', 'wrong-group-type'],
    [486, '102 too many', 'too-many-affiliations', 'too-many-participants'],
    [486, '103 too many', 'too-many-group-calls', 'busy'],
    [403, '104 text', 'no-focus', 'too-many-sessions'],
    [486, '105 text', 'too-many-sessions', 'no-focus'],
    [480, '105 text', 'not-authorised', 'no-focus'],
    [403, '115 text', 'group-disabled', 'qoe-not-authorised'],
    [403, '121 Function not allowed due to override', 'not-authorised', 'override-not-allowed'],
    [488, 'no number', 'no-common-media', 'no-common-media'],
  ])('%i with "%s" is %s in MCPTT and %s in PoC', (status, text, ...reasons) => {
    const refusals = [mcptt(), poc()].map((dialect) =>
      explain(dialect, status, `Warning: 399 host "${text}"`),
    );
    expect(refusals.map(({ reason }) => reason)).toEqual(reasons);
    for (const { warning } of refusals) expect(`${warning.code ?? ''} ${warning.text}`.trim()).toBe(text);
  });

  test.each([500, 503])('%i is temporary in both', (status) => {
    for (const dialect of [mcptt(), poc()]) {
      expect(explain(dialect, status, 'Retry-After: 30')).toMatchObject({
        reason: 'congested',
        retryAfter: 30,
      });
      expect([status, 403].map((each) => isTemporary(explain(dialect, each, '')))).toEqual([true, false]);
    }
  });
});
