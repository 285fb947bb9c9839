import { expect, onTestFinished, test } from 'vitest';
import { systemClock } from '../../src/common/clock.ts';
import { silentLog } from '../../src/common/log.ts';
import { systemNetwork } from '../../src/common/system-network.ts';
import { gpsdLocator } from '../../src/device/gpsd.ts';
import { startGpsd } from '../support/gpsd.ts';
import { eventually } from '../support/processes.ts';

const near = (latitude, longitude) => ({
  latitude: expect.closeTo(latitude, 5),
  longitude: expect.closeTo(longitude, 5),
});

test("the position comes from Debian's gpsd, also after that is restarted", async () => {
  const first = await startGpsd(49.611_62, 6.131_935);
  const platform = { clock: systemClock, network: systemNetwork, log: silentLog };
  const locator = gpsdLocator(platform, first.endpoint);
  onTestFinished(() => locator.close());
  await eventually(() => expect(locator.fix()).toEqual(near(49.611_62, 6.131_935)));

  await first.stop();
  expect(locator.fix()).toEqual(near(49.611_62, 6.131_935));
  await startGpsd(-33.4489, -70.6693, { port: first.endpoint.port });
  await eventually(() => expect(locator.fix()).toEqual(near(-33.4489, -70.6693)));
});
