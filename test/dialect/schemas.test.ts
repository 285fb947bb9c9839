// xmllint judges the XML that radios and the lab really send, by 3GPP's schemas.
import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { FIRE_1, uriOf } from '../support/station.ts';
import { haveVectors, vector } from '../support/vectors.ts';
import { world } from '../support/world.ts';

/** A REFER holds its body in a URI, in XML. The other bodies have no schema among the vectors. */
function bodiesIn(packets) {
  const texts = packets.map(({ data }) => data.toString()).filter((text) => text.includes('SIP/2.0'));
  const embedded = texts.flatMap((text) =>
    [...text.matchAll(/body=([^"&>]+)/g)].map(([, body]) => decodeURIComponent(body)),
  );
  const pattern = /<(mcpttinfo|location-info) .*?<\/\1>/gs;
  return [...new Set([...texts, ...embedded].flatMap((text) => text.match(pattern) ?? []))];
}

function complaintAbout(xml) {
  const schema = vector('operator', 'xsd', 'check.xsd');
  const { error, status, stderr } = spawnSync('xmllint', ['--nonet', '--noout', '--schema', schema, '-'], {
    input: xml,
  });
  if (error) throw new Error('xmllint is missing. Install libxml2-utils, or run npm run setup -- --test.');
  return status === 0 ? [] : [`${xml}\n${stderr}`];
}

test.skipIf(!haveVectors)('every mcptt-info and location body is valid', async () => {
  const { radio, lab, clock, net } = await world({ lab: { location_seconds: 10 } });
  const locator = { fix: () => ({ latitude: -33.8688, longitude: -70.6693 }) };
  const alice = await radio('alice', { account: { access_token: 'a<b&c' } }, { locator });
  const bob = await radio('bob', { account: { pre_established: false } });
  const step = async (station, method, params = undefined) => {
    await Promise.all([station.call(method, params), clock.run(1000)]);
  };
  lab.requestLocations();
  for (const [caller, callee] of [
    [alice, 'bob'],
    [bob, 'alice'],
  ]) {
    await step(caller, 'call.start', { type: 'private', targets: [uriOf(callee)], answer: 'manual' });
    await step(caller, 'call.leave');
    await step(caller, 'call.start', { type: 'prearranged', targets: [FIRE_1], broadcast: true });
    await step(caller, 'call.leave');
    for (const kind of ['emergency', 'imminent-peril']) {
      await step(caller, 'emergency.start', { kind });
      await step(caller, 'emergency.cancel');
    }
    await step(caller, 'call.members');
    await step(caller, 'call.leave');
    await clock.run(40_000);
  }
  const bodies = bodiesIn(net.packets);
  const shapes = [
    '<Configuration',
    '<Request',
    '<CurrentLocation/>',
    '<CurrentCoordinate>',
    '<TriggerId>',
    'alert-ind-rcvd',
    'imminentperil-ind',
    'broadcast-ind',
    'mcptt-access-token',
    'mcptt-calling-user-id',
  ];
  expect(shapes.filter((shape) => !bodies.some((body) => body.includes(shape)))).toEqual([]);
  expect(bodies.flatMap(complaintAbout)).toEqual([]);
});

test.skipIf(!haveVectors)('a report without CurrentLocation is not', () => {
  const report =
    '<location-info xmlns="urn:3gpp:ns:mcpttLocationInfo:1.0"><Report ReportType="Emergency"/></location-info>';
  expect(complaintAbout(report)).toEqual([expect.stringContaining('CurrentLocation')]);
});
