// The marks as tshark reads them off the loopback interface.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { networkInterfaces } from 'node:os';
import { createInterface } from 'node:readline';
import { expect, onTestFinished, test, vi } from 'vitest';
import { silentLog } from '../../src/common/log.ts';
import { markedNetwork } from '../../src/common/system-network.ts';
import { dscpMarker } from '../../src/device/dscp.ts';
import { eventually, startLab, startRadio } from '../support/processes.ts';

const [EF, CS5, CS3] = [46, 40, 24];
const mayCapture = process.getuid?.() === 0;
const addresses = (networkInterfaces().lo ?? []).map(({ address }) => address);
const network = markedNetwork(dscpMarker(silentLog));

/** The packets that carry data, from the moment that this returns. */
async function capture(filter: string) {
  const fields = ['ip.dsfield.dscp', 'ipv6.tclass.dscp', 'udp.payload', 'tcp.payload'];
  const beacon = await network.bind({ address: '127.0.0.1', port: 0 });
  const wanted = `(${filter}) or udp port ${beacon.local.port}`;
  const tshark = spawn('tshark', [
    '-ni',
    'lo',
    '-lf',
    wanted,
    '-T',
    'fields',
    ...fields.flatMap((field) => ['-e', field]),
  ]);
  onTestFinished(async () => {
    beacon.close();
    tshark.kill();
    await once(tshark, 'close');
  });
  const packets: { dscp: number; data: Buffer }[] = [];
  createInterface(tshark.stdout).on('line', (line) => {
    const [v4, v6, udp, tcp] = line.split('\t');
    if (udp || tcp) packets.push({ dscp: Number(v4 || v6), data: Buffer.from(udp || tcp || '', 'hex') });
  });
  await eventually(() => {
    beacon.send(Buffer.from('beacon'), beacon.local);
    expect(packets).not.toEqual([]);
  });
  return packets;
}

test.runIf(mayCapture).each(addresses)('on %s each kind of socket marks what it sends', async (address) => {
  const target = await network.bind({ address, port: 0 });
  const listener = await network.listen(
    { address, port: 0 },
    (accepted) => accepted.write(Buffer.from('accepted')),
    'signalling',
  );
  const packets = await capture(`udp port ${target.local.port} or tcp port ${listener.local.port}`);
  const connection = await network.connect(listener.local, 'signalling');
  onTestFinished(() => [target, listener, connection].forEach((each) => void each.close()));
  connection.write(Buffer.from('connected'));
  for (const traffic of ['speech', 'floor', 'signalling', undefined] as const) {
    const socket = await network.bind({ address, port: 0 }, traffic);
    socket.send(Buffer.from(traffic ?? 'unmarked'), target.local);
    socket.close();
  }
  await eventually(() =>
    expect(Object.fromEntries(packets.map(({ data, dscp }) => [String(data), dscp]))).toEqual({
      beacon: 0,
      unmarked: 0,
      speech: EF,
      floor: CS5,
      signalling: CS3,
      connected: CS3,
      accepted: CS3,
    }),
  );
});

test.runIf(mayCapture).each(['udp', 'tcp'])(
  'a call over %s is marked in both directions',
  async (transport) => {
    // An address of its own keeps other tests' packets out.
    const packets = await capture('host 127.0.46.1');
    const lab = await startLab(undefined, '127.0.46.1');
    const proxy = `${lab.uri};transport=${transport}`;
    const [alice, bob] = await Promise.all([startRadio('alice', proxy), startRadio('bob', proxy)]);
    for (const radio of [alice, bob]) await radio.reaches({ service: 'ready', preEstablished: true });
    await alice.call('ptt.press');
    const marksOf = (matches: (data: Buffer) => boolean) => [
      ...new Set(packets.filter(({ data }) => matches(data)).map(({ dscp }) => dscp)),
    ];
    await eventually(() =>
      expect({
        speech: marksOf((data) => data[0] === 0x80 && data[1] >= 96 && data[1] < 128),
        floor: marksOf((data) => data[1] === 204),
        signalling: marksOf((data) => data.includes('SIP/2.0')),
      }).toEqual({ speech: [EF], floor: [CS5], signalling: [CS3] }),
    );
  },
);

test('a socket that cannot be marked is reported once, and is no error', () => {
  const warn = vi.fn();
  const mark = dscpMarker({ ...silentLog, warn });
  mark(1_000_000, 'speech');
  mark(1_000_000, 'floor');
  expect(warn).toHaveBeenCalledOnce();
});
