import { describe, expect, test } from 'vitest';
import { sameEndpoint } from '../../src/common/network.ts';
import { buildAmrPayload, LOST_FRAME } from '../../src/media/amr-payload.ts';
import { parseRtcp } from '../../src/media/rtcp.ts';
import { buildRtp } from '../../src/media/rtp.ts';
import { type SpeechPacket, SpeechStream } from '../../src/media/speech-stream.ts';
import { SimulatedNetwork } from '../support/simulated-network.ts';
import { aligned, collect, link, NARROWBAND, numbered, numberedBurst, range, WIDEBAND } from './builders.ts';

type Link = Awaited<ReturnType<typeof link>>;

/** The near end says numbered frames in real time. */
function say({ near, clock }: Link, numbers: number[], from = 0) {
  if (from === 0) near.beginBurst();
  for (const [n, number] of numbers.entries()) {
    near.send([numbered(number)], from + n, from + n === 0);
    clock.advance(20);
  }
}

const datagram = (cmr = 15, format = WIDEBAND) =>
  buildRtp({
    ...{ payloadType: format.payloadType, marker: false, sequence: 1, timestamp: 0, ssrc: 9 },
    payload: buildAmrPayload({ cmr, frames: [numbered(1, format.codec, 7)] }, format),
  });

test('RTP gets an even port and RTCP the next, stepping round a port in use', async () => {
  const network = new SimulatedNetwork();
  const host = network.host('127.0.0.2');
  await host.network.bind({ address: '127.0.0.2', port: 39_999 });
  await host.network.bind({ address: '127.0.0.2', port: 0 });
  const stream = await SpeechStream.open(host, '127.0.0.2', 'a');
  expect(stream.ports.rtp % 2).toBe(0);
  expect(stream.ports.rtcp).toBe(stream.ports.rtp + 1);
  stream.close();
  expect(network.openSockets).toBe(2);
});

test('rubbish and strangers are counted and disturb nothing', async () => {
  const both = await link();
  const { network, far, toFar, toNear } = both;
  const heard = collect(far);
  say(both, [0, 1]);
  network.inject(Buffer.from('not speech at all'), toNear.rtp, toFar.rtp);
  network.inject(datagram().subarray(0, 30), toNear.rtp, toFar.rtp);
  network.inject(datagram(15, NARROWBAND), toNear.rtp, toFar.rtp);
  network.inject(Buffer.of(0x81, 200, 0, 9), toNear.rtcp, toFar.rtcp);
  network.inject(datagram(), { ...toNear.rtp, address: '127.0.0.9' }, toFar.rtp);
  say(both, [2, 3], 2);
  expect(heard.numbers()).toEqual([0, 1, 2, 3]);
  expect(far.statistics()).toMatchObject({ packetsReceived: 4, packetsLost: 0, malformed: 4, foreign: 1 });
});

test('each payload type is read in its own packing, and the wrong packing is not played', async () => {
  const octets = { ...aligned(NARROWBAND), payloadType: 97 };
  const { network, clock, far, toFar, toNear } = await link([NARROWBAND, octets]);
  const heard = collect(far);
  for (const format of [NARROWBAND, octets, aligned(NARROWBAND), { ...NARROWBAND, payloadType: 97 }]) {
    network.inject(datagram(15, format), toNear.rtp, toFar.rtp);
  }
  clock.advance(10);
  expect(heard.packets.map(({ frames }) => frames)).toEqual(range(2).map(() => [numbered(1, 'AMR', 7)]));
  expect(far.statistics().malformed).toBe(2);
});

test('a keep-alive leaves both sockets, and is ignored without starting a timer', async () => {
  const { network, clock, near, far } = await link();
  const heard = collect(far);
  near.keepAlive();
  clock.advance(10);
  expect(network.packets.map(({ from }) => from.port)).toEqual([near.ports.rtp, near.ports.rtcp]);
  expect(heard.packets).toEqual([]);
  expect(far.statistics()).toMatchObject({ packetsReceived: 0, malformed: 0, foreign: 0 });
  expect(clock.pending).toBe(0);
});

test('a mode request holds until it is withdrawn, and one that names no mode is ignored', async () => {
  const { network, clock, far, toFar, toNear } = await link();
  const requests = [2, 12, 15].map((cmr) => {
    network.inject(datagram(cmr), toNear.rtp, toFar.rtp);
    clock.advance(10);
    return far.requestedMode;
  });
  expect(requests).toEqual([2, 2, undefined]);
});

test('a relay keeps the talker’s numbering, repacks, and drops a codec that was not agreed', async () => {
  const { clock, near, far } = await link([{ ...aligned(NARROWBAND), payloadType: 110 }]);
  const heard = collect(far);
  const [packet] = numberedBurst([7], { codec: 'AMR', ssrc: 77 }) as [SpeechPacket];
  const frames = [...packet.frames, LOST_FRAME];
  near.relay({ ...packet, frames });
  near.relay({ ...packet, codec: 'AMR-WB', frames: [numbered(8)] });
  clock.advance(10);
  expect(heard.packets).toEqual([{ ...packet, frames, arrival: 5 }]);
});

describe('speech that overtakes the signalling', () => {
  test('is delivered from its first packet when the call is announced 2 s late', async () => {
    const both = await link();
    say(both, range(100));
    const heard = collect(both.far);
    say(both, range(5, 100), 100);
    expect(heard.numbers()).toEqual(range(105));
  });

  test('is kept even before the answer, but only if it came from the address then agreed', async () => {
    const both = await link();
    both.far.configure(undefined);
    both.network.inject(datagram(), { address: '127.0.0.9', port: 4000 }, both.toFar.rtp);
    say(both, range(10));
    both.far.configure(both.toNear);
    expect(collect(both.far).numbers()).toEqual(range(10));
    expect(both.far.statistics().foreign).toBe(1);
  });

  test('is not kept for ever, nor without limit', async () => {
    const both = await link();
    say(both, range(10));
    both.clock.advance(5000);
    const stale = collect(both.far);
    stale.detach();
    expect(stale.packets).toEqual([]);
    for (const packet of numberedBurst(range(5000))) both.near.relay(packet);
    both.clock.advance(10);
    expect(collect(both.far).numbers()).toEqual(range(400));
  });

  test('does not include the rest of a burst from the call just left', async () => {
    const both = await link();
    const first = collect(both.far);
    say(both, range(10));
    first.detach();
    say(both, range(50, 10), 10);
    expect(collect(both.far).packets).toEqual([]);
  });

  test('nor what came while the stream was stopped, even if the next receiver is attached first', async () => {
    const both = await link();
    const first = collect(both.far);
    say(both, range(10));
    first.detach();
    both.far.configure(undefined);
    say(both, range(5, 10), 10);
    const second = collect(both.far);
    both.far.configure(both.toNear);
    expect(second.packets).toEqual([]);
  });

  test('does include the same talker’s next call', async () => {
    const both = await link();
    const first = collect(both.far);
    say(both, range(10));
    first.detach();
    say(both, [10, 11], 10);
    both.clock.advance(500);
    say(both, range(10, 100));
    expect(collect(both.far).numbers()).toEqual(range(10, 100));
  });
});

describe('reports', () => {
  test('tell the talker its loss and round trip, whatever the wall clock does', async () => {
    const both = await link();
    const { network, clock, near, far, toFar } = both;
    let count = 0;
    network.fate = ({ to }) => (to.port === toFar.rtp.port && count++ % 10 === 5 ? [] : [30]);
    say(both, range(500));
    clock.wallOffset -= 3_600_000;
    say(both, range(500), 500);
    clock.advance(30);
    expect(far.statistics()).toMatchObject({ packetsReceived: 900, packetsLost: 100, jitterMs: 0 });
    expect(near.statistics().packetsSent).toBe(1000);
    expect(Math.abs((near.statistics().roundTripMs ?? 0) - 60)).toBeLessThan(1.5);
    expect(near.statistics().remoteLossFraction).toBeCloseTo(0.1, 1);
  });

  test('stop when the speech does, and end with a BYE', async () => {
    const both = await link();
    const { network, clock, near, far } = both;
    const reports = () =>
      network.packets
        .filter(({ from }) => sameEndpoint(from, both.toNear.rtcp))
        .map(({ data }) => parseRtcp(data).map(({ type }) => type));
    say(both, range(10));
    clock.advance(15_000);
    expect(clock.pending).toBe(0);
    near.close();
    far.close();
    expect(reports()).toEqual([
      ['SR', 'SDES'],
      ['SR', 'SDES', 'BYE'],
    ]);
    expect(network.openSockets).toBe(0);
  });
});
