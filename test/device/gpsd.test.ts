import { expect, onTestFinished, test } from 'vitest';
import type { Listener } from '../../src/common/network.ts';
import { gpsdLocator } from '../../src/device/gpsd.ts';
import { SimulatedNetwork } from '../support/simulated-network.ts';

const SERVER = { address: '127.0.0.1', port: 2947 };
const HERE = { latitude: 49.5, longitude: -6.25 };
const tpv = (changes) =>
  `${JSON.stringify({ class: 'TPV', mode: 3, lat: 49.5, lon: -6.25, ...changes })}\r\n`;

function bench() {
  const net = new SimulatedNetwork();
  const { clock } = net;
  const host = net.host(SERVER.address);
  const [clients, tries, warnings, asked] = [[], [], [], []];
  const connect = (to) => {
    tries.push(clock.now());
    return host.network.connect(to);
  };
  const log = { ...host.log, warn: (_, message) => warnings.push(message) };
  const locator = gpsdLocator({ ...host, log, network: { connect } }, SERVER);
  let listener: Listener | undefined;
  onTestFinished(async () => {
    locator.close();
    await clock.run(100);
    listener?.close();
    expect({ timers: clock.pending, sockets: net.openSockets }).toEqual({ timers: 0, sockets: 0 });
  });
  return {
    ...{ clock, locator, clients, tries, warnings, asked },
    async serve() {
      listener = await host.network.listen(SERVER, (client) => {
        clients.push(client);
        client.onData = (data) => asked.push(String(data));
      });
      await clock.until(() => asked.length > 0);
    },
    async say(...chunks) {
      for (const chunk of chunks) clients.at(-1).write(Buffer.from(chunk, 'latin1'));
      await clock.run(10);
    },
  };
}

test('it watches, and takes a position however the stream is cut', async () => {
  const { locator, serve, say, asked } = bench();
  await serve();
  expect(asked).toEqual(['?WATCH={"enable":true,"json":true};\n']);
  expect(locator.fix()).toBeUndefined();
  await say(...tpv());
  expect(locator.fix()).toEqual(HERE);
  await say(tpv({ lat: 1 }) + tpv({ mode: 2, lat: 0, lon: 180 }));
  expect(locator.fix()).toEqual({ latitude: 0, longitude: 180 });
});

test.each([
  ['junk', '\0\xff{"class":\nnull\n[]\n\n'],
  ['a lost fix', tpv({ mode: 1, lat: 0, lon: 0 })],
  ['a fix with no position', tpv({ lat: undefined })],
  ['a latitude out of range', tpv({ lat: 90.1 })],
  ['a longitude out of range', tpv({ lon: -181 })],
  ['an infinite latitude', tpv().replace('49.5', '1e999')],
  ['a position as text', tpv({ lat: '1' })],
  ['another class', tpv({ class: 'GST', lat: 2 })],
])('%s leaves the last position, and the next is taken', async (_, text) => {
  const { locator, serve, say } = bench();
  await serve();
  await say(tpv(), text);
  expect(locator.fix()).toEqual(HERE);
  await say(tpv({ lat: 7 }));
  expect(locator.fix().latitude).toBe(7);
});

test('an endless line is dropped whole', async () => {
  const { locator, serve, say } = bench();
  await serve();
  await say(...Array(100).fill(' '.repeat(10_000)), tpv({ lat: 1 }));
  expect(locator.fix()).toBeUndefined();
  await say(tpv());
  expect(locator.fix()).toEqual(HERE);
});

test('a position is stale after ten minutes, whatever the wall clock does', async () => {
  const { clock, locator, serve, say } = bench();
  await serve();
  await say(tpv());
  clock.wallOffset += 86_400_000;
  await clock.run(599_000);
  await say(tpv({ mode: 1 }));
  expect(locator.fix()).toEqual(HERE);
  clock.wallOffset = 0;
  await clock.run(1000);
  expect(locator.fix()).toBeUndefined();
});

test('a missing gpsd is reported once and tried ever more slowly, until it has given a fix', async () => {
  const { clock, locator, serve, say, tries, warnings, clients } = bench();
  await clock.run(100_000);
  expect(tries.map((at) => Math.round(at / 1000))).toEqual([0, 1, 3, 7, 15, 31, 61, 91]);
  expect(warnings).toHaveLength(1);
  await serve();
  await say(tpv(), '{"class":"TP');
  clients[0].close();
  await clock.until(() => clients.length === 2, 1100);
  await say(tpv({ lat: 7 }));
  expect(locator.fix().latitude).toBe(7);
});

test('closing it while it connects leaves no connection', async () => {
  const net = new SimulatedNetwork();
  const host = net.host(SERVER.address);
  await host.network.listen(SERVER, () => {});
  gpsdLocator(host, SERVER).close();
  await net.clock.run(60_000);
  expect({ sockets: net.openSockets, timers: net.clock.pending }).toEqual({ sockets: 1, timers: 0 });
});
