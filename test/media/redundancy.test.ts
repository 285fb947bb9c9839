import { describe, expect, test } from 'vitest';
import { nativeCodecs } from '../../src/device/codecs.ts';
import { NO_DATA } from '../../src/media/amr-payload.ts';
import { BurstEncoder } from '../../src/media/burst-encoder.ts';
import { LossResponse, Repeater } from '../../src/media/redundancy.ts';
import type { SpeechPacket } from '../../src/media/speech-packet.ts';
import { TalkPath } from '../../src/media/talk-path.ts';
import { ScriptedMicrophone } from '../support/fake-audio.ts';
import {
  aligned,
  collect,
  link,
  NumberCodecs,
  numbered,
  numberedBurst,
  numberOf,
  playOut,
  range,
  tone,
  WIDEBAND,
} from './builders.ts';

/** Each packet with the frames of the `repeats` before it. */
const repeating = (packets: SpeechPacket[], repeats: number) =>
  packets.map((packet, n) => {
    const carried = packets.slice(Math.max(0, n - repeats), n + 1);
    const [{ timestamp, marker } = packet] = carried;
    return { ...packet, timestamp, marker, frames: carried.flatMap(({ frames }) => frames) };
  });

test.each([
  ['a little loss changes nothing', [0.01, 0.015], [0, 0]],
  ['one good report does not end it, several do', [0.05, 0, 0, 0, 0], [1, 1, 1, 1, 0]],
  ['loss that hovers at a threshold does not flap', [0.02, 0.01, 0.02, 0.01], [1, 1, 1, 1]],
  ['heavy loss doubles it, and it comes down by steps', [0.1, 0.06, 0.02, 0.02], [2, 2, 2, 1]],
])('repeats follow the reports: %s', (_, losses, expected) => {
  const response = new LossResponse();
  const repeats = losses.map((loss) => {
    response.reported(loss);
    return response.repeats;
  });
  expect(repeats).toEqual(expected);
});

describe('what a packet repeats', () => {
  function lastOf(firsts: number[], { size = 1, maxRedMs = 100, markers = [0] } = {}) {
    const repeater = new Repeater();
    const packets = firsts.map((first) => {
      const frames = range(size, first).map((number) => numbered(number));
      return repeater.widen({ first, marker: markers.includes(first), frames }, 2, maxRedMs);
    });
    return packets.at(-1)?.frames.map((frame) => (frame.type === NO_DATA ? '-' : numberOf(frame)));
  }

  test('the two packets before it', () => expect(lastOf(range(5))).toEqual([2, 3, 4]));
  test('no more than max-red allows', () => expect(lastOf(range(5), { maxRedMs: 39 })).toEqual([3, 4]));
  test('nothing of an earlier talkspurt', () => expect(lastOf(range(5), { markers: [4] })).toEqual([4]));
  test('with empty frames where DTX sent none', () => expect(lastOf([0, 1, 4])).toEqual([0, 1, '-', '-', 4]));
  test('no more than 20 frames in all', () =>
    expect(lastOf([0, 8, 16], { size: 8, maxRedMs: 1000 })).toEqual(range(16, 8)));
});

describe('a talker', () => {
  async function talker(maxRedMs: number, redundancy?: boolean) {
    const { network, clock, near, far } = await link([{ ...WIDEBAND, maxRedMs }]);
    const microphone = new ScriptedMicrophone(clock, tone(1000));
    const talk = new TalkPath({ clock, microphone, codecs: nativeCodecs }, { dtx: false, redundancy });
    const { packets } = collect(far);
    /** Talks while every `nth` packet is lost, and gives the sizes of those that arrive. */
    return (ms: number, nth = Number.POSITIVE_INFINITY) => {
      let sent = 0;
      network.fate = ({ to }) => (to.port === far.ports.rtp && ++sent % nth === 0 ? [] : undefined);
      talk.open({ drained() {}, failed: (error) => expect.fail(error.message) });
      talk.transmit(near);
      clock.after(ms, () => talk.finish());
      clock.advance(ms + 20_000);
      return packets.splice(0).map(({ frames }) => frames.length);
    };
  }

  test('repeats once loss is reported, from the start of the next burst, and stops when it ends', async () => {
    const say = await talker(100);
    const first = say(6000, 20);
    expect([first[10], first.at(-1)]).toEqual([1, 2]);
    expect(say(80)).toEqual([1, 2, 2, 2]);
    expect(say(30_000).at(-1)).toBe(1);
  });

  test.each([
    ['the SDP does not allow it', 0, undefined],
    ['it is turned off', 100, false],
  ])('does not repeat if %s', async (_, maxRedMs, redundancy) => {
    const say = await talker(maxRedMs, redundancy);
    expect(new Set(say(6000, 10))).toEqual(new Set([1]));
  });
});

describe('a listener', () => {
  test.each([
    { repeats: 1, perPacket: 1 },
    { repeats: 2, perPacket: 1 },
    { repeats: 1, perPacket: 4 },
  ])('waits for repeats and no longer ($repeats of $perPacket frames)', ({ repeats, perPacket }) => {
    const say = (ssrc: number, at: number) =>
      repeating(numberedBurst(range(200), { ssrc, at, perPacket }), repeats);
    const codecs = new NumberCodecs();
    const lossy = say(2, 10_000).filter((_, n) => n % 10 < 3 || n % 10 >= 3 + repeats);
    const { reports } = playOut([...say(1, 0), ...lossy], codecs);
    expect(codecs.decoded).toEqual([range(200), range(200)]);
    expect(reports[1]).toMatchObject({ concealed: 0, late: 0 });
    expect(reports[1]?.meanBufferingMs).toBeLessThan(20 * (repeats + 1) * perPacket);
  });

  test('gains from repeats that begin in mid-burst', () => {
    const single = numberedBurst(range(200));
    const packets = [...single.slice(0, 50), ...repeating(single, 2).slice(50)];
    const codecs = new NumberCodecs();
    playOut(
      packets.filter((_, n) => n < 55 || n % 10 < 4 || n % 10 > 5),
      codecs,
    );
    expect(codecs.decoded).toEqual([range(200)]);
  });

  test('stops waiting when repeats stop', () => {
    const packets = [
      ...repeating(numberedBurst(range(100)), 2),
      ...numberedBurst(range(100), { ssrc: 2, at: 5000 }),
      ...numberedBurst(range(100), { ssrc: 3, at: 10_000 }),
    ];
    expect(playOut(packets, new NumberCodecs()).reports[2]?.meanBufferingMs).toBeLessThanOrEqual(10);
  });

  test('does not take a repeated marker for a new burst, though the floor is already idle', () => {
    const codecs = new NumberCodecs();
    playOut(repeating(numberedBurst(range(4)), 2), codecs, [10]);
    expect(codecs.decoded).toEqual([range(4)]);
  });
});

test('a relay passes repeats on, in another packing', async () => {
  const { clock, near, far } = await link([aligned(WIDEBAND)]);
  const { packets } = collect(far);
  const sent = repeating(numberedBurst(range(5)), 2);
  for (const packet of sent) near.relay(packet);
  clock.advance(100);
  expect(packets).toEqual(sent.map((packet) => ({ ...packet, arrival: 5 })));
});

test.each([
  [0, 62, { frames: 1, mode: 8 }],
  [1, 62, { frames: 2, mode: 1 }],
  [2, 62, { frames: 3, mode: 0 }],
  [2, 35, { frames: 1, mode: 2 }],
])('%i repeats within %i bytes a packet are paid for with the mode', (repeats, maxPayloadBytes, expected) => {
  const encoder = new BurstEncoder(nativeCodecs, { dtx: false });
  const format = { codec: 'AMR-WB', payloadType: 97, octetAligned: true, maxRedMs: 100 };
  const send = () => encoder.encode([new Int16Array(320)], format, { repeats, maxPayloadBytes })[0];
  const { frames } = [send(), send(), send()][2];
  encoder.close();
  expect({ frames: frames.length, mode: frames[0].type }).toEqual(expected);
});
