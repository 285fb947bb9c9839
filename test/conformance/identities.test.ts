// Asserted identities of any scheme and order (RFC 3325), and the forms that most servers read.
import { describe, expect, test } from 'vitest';
import { BOB, bench, CONFERENCE, DIALECTS, FIRE_1, ON_DEMAND, POC, SERVICE } from './bench.ts';
import { body, entriesOf, mcpttInfo, multipart } from './bodies.ts';

const TEL = 'tel:+15550100';
const asserting = (...values) => values.map((value) => `P-Asserted-Identity: ${value}`);

describe.each(DIALECTS)('%s', (dialect) => {
  test.each([[['<sip:controlling@as.example.org>']], [[`<${TEL}>, <${FIRE_1}>`]], [[`<${TEL}>`]]])(
    'a group call stays with the group that was dialled when its 200 asserts %j',
    async (values) => {
      const b = await bench(dialect, ON_DEMAND);
      await b.dial();
      await b.answer({ headers: asserting(...values) });
      expect(b.status.call).toMatchObject({ state: 'active', group: { uri: FIRE_1 } });
    },
  );

  test.each([
    [[`<${TEL}>, "Bob" <${BOB}>`], { uri: BOB, name: 'Bob' }],
    [[`"Bob" <${TEL}>`, BOB], { uri: BOB, name: 'Bob' }],
    [[TEL], { uri: TEL }],
    [[`<${TEL}>`, `<${SERVICE}>`], undefined],
    [['<sip:as.example.org>'], undefined],
  ])('an INVITE that asserts %j is from %j', async (values, caller) => {
    const b = await bench(dialect, ON_DEMAND);
    await b.invite(asserting(...values), { content: b.sdp({ port: 7000 }) });
    expect([b.status.call.state, b.status.call.caller]).toEqual(['active', caller]);
  });

  test.each([
    [[]],
    [['Session-Expires: 1800;refresher=uas', 'Supported: timer']],
    [asserting(`<${TEL}>, <${SERVICE}>`)],
    [asserting(`<${CONFERENCE}>`)],
    [asserting('<sip:node7@as.example.org>')],
  ])('a re-INVITE on the idle session with no caller and %j is a refresh', async (headers) => {
    const b = await bench(dialect, {}, { headers: asserting('<sip:node7@as.example.org>') });
    const refresh = await b.session.request('INVITE', headers, b.sdp());
    expect([refresh.statuses, b.status.call]).toEqual([[200], null]);
  });
});

test.each(POC)('a re-INVITE from a hidden caller still rings (%s)', async (dialect) => {
  const b = await bench(dialect);
  expect((await b.session.request('INVITE', ['Privacy: id'], b.sdp())).statuses).toEqual([180]);
});

test('a refresh with an mcptt-info that names no call is answered at once', async () => {
  const b = await bench('mcptt');
  const empty = '<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params/></mcpttinfo>';
  const content = multipart(b.sdp(), body('application/vnd.3gpp.mcptt-info+xml', empty));
  expect((await b.session.request('INVITE', [], content)).statuses).toEqual([200]);
});

test('a re-INVITE that tells of our own call while its REFER is open is answered at once', async () => {
  const b = await bench('mcptt');
  await b.server.reply(await b.refer(), 200, ['Refer-Sub: false']);
  const info = mcpttInfo({ type: 'prearranged', caller: 'sip:alice@example.org', group: FIRE_1 });
  expect((await b.session.request('INVITE', [], multipart(b.sdp(), info))).statuses).toEqual([200]);
});

test('only REGISTER has a display name in From, and affiliations have no prefix', async () => {
  const b = await bench('mcptt');
  await b.inCall();
  await b.do('emergency.start');
  const requests = b.server.heard.filter(({ kind }) => Number.isNaN(Number(kind)));
  const kinds = (named) =>
    new Set(requests.filter((each) => each.get('From').startsWith('"') === named).map(({ kind }) => kind));
  expect([...kinds(true)]).toEqual(['REGISTER']);
  expect([...kinds(false)]).toEqual(
    expect.arrayContaining(['PUBLISH', 'SUBSCRIBE', 'INVITE', 'REFER', 'MESSAGE']),
  );
  expect(requests.map((each) => each.body).join()).toContain(
    `<affiliation xmlns="urn:3gpp:ns:mcpttPresInfo:1.0" group="${FIRE_1}"/>`,
  );
});

test('every MCPTT REFER requires multiple-refer, and a lone entry body is multipart', async () => {
  const b = await bench('mcptt');
  await b.inCall();
  await b.do('call.leave');
  const refers = b.server.all('REFER');
  expect(refers.map((refer) => refer.all('Require'))).toEqual([['multiple-refer'], ['multiple-refer']]);
  expect(entriesOf(refers[0])[0].headers).toContain('Content-Type: multipart/mixed;boundary=part');
});
