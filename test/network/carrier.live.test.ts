import { expect, test } from 'vitest';
import { Network } from './network.ts';
import { Radio } from './radio.ts';
import { unavailable } from './sandbox.ts';
import { TALKBURST } from './site.ts';
import { until } from './until.ts';

test("a server on the radio's own address is reached while that link has no carrier", async (context) => {
  context.skip(Boolean(unavailable), unavailable);
  const network = await Network.open();
  context.onTestFinished(() => network.close());
  const link = await network.server();
  const { host, address } = link;
  await link.carrier('down');
  // The kernel takes up to a second to mark it so.
  await until('no carrier', async () => /state (LOWERLAYER)?DOWN/.test(await host.run('ip link show wan')));
  const file = host.write('lab.toml', `listen = "${address}:5060"`);
  await (await host.start([...TALKBURST, 'lab', '--config', file])).printed(/listening on/);

  const radio = await Radio.start(host, 'alice', 'fire1', { account: { proxy: `sip:${address}:5060` } });
  await radio.inService();
  expect(radio.told('service.failed')).toEqual([]);
});
