// Location reports (TS 24.379 13.3), as a server other than the lab may ask for them.
import { expect, test } from 'vitest';
import { bench, SERVICE } from './bench.ts';
import { body } from './bodies.ts';
import { Dialog } from './server.ts';

const TRACKER = 'sip:tracker@example.org';
const period = (seconds, id = 'tick') => `<PeriodicReport TriggerId="${id}">${seconds}</PeriodicReport>`;
const normal = (triggers = '') =>
  `<TriggeringCriteria>${triggers}<GeographicalAreaChange/></TriggeringCriteria>`;
const urgent = (triggers) =>
  `<anyExt><EmergencyTriggeringCriteria>${triggers}<GeographicalAreaChange/></EmergencyTriggeringCriteria></anyExt>`;

async function tracked() {
  const place = { fix: { latitude: 60, longitude: 10 } };
  const b = await bench('mcptt', { hardware: { locator: { fix: () => place.fix } } });
  b.server.obliging.MESSAGE = () => [];
  const order = (xml, from = `<tel:+15550100>, <${TRACKER}>`) =>
    new Dialog(b.server, { contact: `<${SERVICE}>` }).request(
      'MESSAGE',
      [`P-Asserted-Identity: ${from}`],
      body(
        'application/vnd.3gpp.mcptt-location-info+xml',
        `<location-info xmlns="urn:3gpp:ns:mcpttLocationInfo:1.0">${xml}</location-info>`,
      ),
    );
  return {
    b,
    place,
    order,
    configure: (xml, scope = 'Full') => order(`<Configuration ConfigScope="${scope}">${xml}</Configuration>`),
    /** The trigger IDs of each report in the next `seconds`. */
    async during(seconds) {
      const before = b.server.all('MESSAGE').length;
      await b.clock.run(1000 * seconds);
      const reports = b.server.all('MESSAGE').slice(before);
      return reports.flatMap((report) => /<TriggerId>(.*)<\/TriggerId>/.exec(report.body)?.[1] ?? []);
    },
  };
}

test('reports go to whoever configured them, and name their trigger', async () => {
  const { b, configure, during } = await tracked();
  await configure(normal(period(10)));
  expect(await during(31)).toEqual(['tick', 'tick', 'tick']);
  expect(b.server.last('MESSAGE').text).toMatch(`MESSAGE ${TRACKER} SIP/2.0`);
});

test('reports go to the service again once their recipient is unknown', async () => {
  const { b, configure, during } = await tracked();
  await configure(normal(period(10)));
  delete b.server.obliging.MESSAGE;
  await during(10);
  await b.server.reply('MESSAGE', 404);
  await during(10);
  expect(b.server.last('MESSAGE').text).toMatch(`MESSAGE ${SERVICE} SIP/2.0`);
});

test('a period for emergencies applies only in one', async () => {
  const { b, configure, during } = await tracked();
  await configure(normal() + urgent(period(10, 'help')));
  expect(await during(60)).toEqual([]);
  await b.do('emergency.start');
  expect(await during(24)).toEqual(['help', 'help']);
  expect(b.server.last('MESSAGE').body).toContain('ReportType="Emergency"');
});

test('an update keeps what it does not mention, and a full configuration does not', async () => {
  const { configure, during } = await tracked();
  await configure(normal(period(10)));
  await configure(normal(), 'Update');
  expect(await during(21)).toEqual(['tick', 'tick']);
  await configure(normal());
  expect(await during(60)).toEqual([]);
});

test('the minimum interval holds triggers back, but not the reply to a request', async () => {
  const { b, configure, during, order } = await tracked();
  const minimum = '<minimumIntervalLength>30</minimumIntervalLength>';
  await configure(
    `<NonEmergencyLocationInformation>${minimum}</NonEmergencyLocationInformation>${normal(period(10))}`,
  );
  expect(await during(45)).toEqual(['tick', 'tick']);
  await order('<Request RequestId="now"/>');
  expect(b.server.last('MESSAGE').body).toContain('ReportID="now"');
});

test('a travelled distance fires once the radio has gone that far', async () => {
  const { configure, during, place } = await tracked();
  await configure(normal('<TravelledDistance TriggerId="far">100</TravelledDistance>'));
  place.fix = { latitude: 60, longitude: 10.0015 }; // 83 m
  expect(await during(20)).toEqual([]);
  place.fix = { latitude: 60, longitude: 10.002 }; // 111 m
  expect(await during(20)).toEqual(['far']);
});

test('a configuration that asks for a report on arrival gets one, with an empty location if there is no fix', async () => {
  const { b, configure, place } = await tracked();
  place.fix = undefined;
  await configure(
    normal('<McpttSignallingEvent><LocationConfigurationReceived TriggerId="got"/></McpttSignallingEvent>'),
  );
  expect(b.server.last('MESSAGE').body).toContain('<TriggerId>got</TriggerId><CurrentLocation/>');
});
