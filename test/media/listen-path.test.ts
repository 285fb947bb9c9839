import { expect, test, vi } from 'vitest';
import { nativeCodecs } from '../../src/device/codecs.ts';
import { ListenPath } from '../../src/media/listen-path.ts';
import type { Codecs } from '../../src/media/ports.ts';
import { TalkPath } from '../../src/media/talk-path.ts';
import { RecordingSpeaker, ScriptedMicrophone } from '../support/fake-audio.ts';
import { compareSpeech, speak } from '../support/speech.ts';
import {
  aligned,
  link,
  MESSAGE,
  NARROWBAND,
  NumberCodecs,
  numberedBurst,
  range,
  WIDEBAND,
} from './builders.ts';

async function radio(codecs: Codecs, { format = WIDEBAND, perPacket = 1, cardMs = 20 } = {}) {
  const both = await link([format], perPacket);
  const { clock, near } = both;
  const speaker = new RecordingSpeaker(clock, cardMs);
  const listener = { played: vi.fn(), failed: vi.fn() };
  const path = new ListenPath({ clock, speaker, codecs }, listener);
  const send = (numbers: number[], ssrc = 1) => {
    for (const packet of numberedBurst(numbers, { ssrc }))
      clock.after(packet.arrival, () => near.relay(packet));
  };
  return { ...both, speaker, listener, path, send };
}

test.each([
  { format: WIDEBAND, perPacket: 1, dtx: false, grantMs: 0 },
  { format: WIDEBAND, perPacket: 1, dtx: true, grantMs: 60 },
  { format: aligned(WIDEBAND), perPacket: 3, dtx: false, grantMs: 400 },
  { format: NARROWBAND, perPacket: 8, dtx: true, grantMs: 150 },
  { format: aligned(NARROWBAND), perPacket: 20, dtx: false, grantMs: 2000 },
])(
  'a message is heard whole: $format.codec, $perPacket frames a packet, DTX $dtx, granted after $grantMs ms',
  async ({ dtx, grantMs, ...setup }) => {
    const { clock, near, far, speaker, listener, path } = await radio(nativeCodecs, setup);
    const said = speak(MESSAGE);
    const microphone = new ScriptedMicrophone(clock, said);
    const talk = new TalkPath({ clock, microphone, codecs: nativeCodecs }, { dtx });
    path.listen(far, () => {});
    talk.open({ drained: () => path.endOfBurst(), failed: listener.failed });
    clock.after(grantMs, () => talk.transmit(near));
    clock.after(said.length / 16, () => talk.finish());
    clock.advance(30_000);

    const { windows, found, ...edges } = compareSpeech(said, speaker.heard);
    expect(edges).toEqual({ firstFound: true, lastFound: true });
    expect(found / windows).toBeGreaterThan(0.9);
    expect(listener.played.mock.calls).toMatchObject([[{ ssrc: near.ssrc, concealed: 0, late: 0 }]]);
    expect(speaker.playing).toBe(false);
    expect(clock.pending).toBe(0);
  },
);

test('the comparison is no flatterer: other words, and a missing first word, are not found', () => {
  const said = speak(MESSAGE);
  const other = compareSpeech(said, speak('All units, evacuate the building at once and report to staging.'));
  expect(other.found / other.windows).toBeLessThan(0.3);
  expect(compareSpeech(said, said.subarray(6000))).toMatchObject({ firstFound: false, lastFound: true });
  expect(compareSpeech(said, new Int16Array(said.length)).found).toBe(0);
});

test('a card that fills a deep buffer as it starts does not starve the first word', async () => {
  const { clock, far, path, send, listener } = await radio(new NumberCodecs(), { cardMs: 120 });
  path.listen(far, () => {});
  send(range(50));
  clock.advance(5000);
  expect(listener.played.mock.calls).toMatchObject([[{ frames: 50, concealed: 0 }]]);
});

test('speech is announced at the start of each burst and then twice a second', async () => {
  const { clock, far, path, send } = await radio(new NumberCodecs());
  const notices: number[][] = [];
  path.listen(far, (ssrc) => notices.push([clock.now(), ssrc]));
  send(range(55), 1);
  clock.advance(1100);
  send(range(5), 2);
  clock.advance(1000);
  expect(notices.flat()).toEqual([5, 1, 505, 1, 1005, 1, 1105, 2]);
});

test('a call announced 2 s late is heard from its first frame', async () => {
  const codecs = new NumberCodecs();
  const { clock, far, path, send } = await radio(codecs);
  send(range(150));
  clock.advance(2000);
  path.listen(far, () => {});
  clock.advance(10_000);
  expect(codecs.decoded).toEqual([range(150)]);
});

test('leaving plays out what is buffered and nothing after it', async () => {
  const codecs = new NumberCodecs();
  const { clock, far, path, send, speaker } = await radio(codecs);
  const detach = path.listen(far, () => {});
  send(range(50));
  clock.advance(190);
  detach();
  clock.advance(200);
  expect(codecs.decoded).toEqual([range(10)]);
  expect(speaker.playing).toBe(false);
});

test('a speaker that fails is reported once and tried again half a second later', async () => {
  const codecs = new NumberCodecs();
  const { clock, far, path, send, speaker, listener } = await radio(codecs);
  path.listen(far, () => {});
  send(range(100));
  clock.advance(190);
  speaker.fail(new Error('unplugged'));
  clock.advance(499);
  expect(speaker.playing).toBe(false);
  clock.advance(5000);
  expect(listener.failed.mock.calls).toEqual([[new Error('unplugged')]]);
  expect(codecs.decoded[1]).toEqual(range(90, 10));
  expect(codecs.open).toBe(0);
});

test('closing in mid-burst stops the speaker and frees the decoder', async () => {
  const codecs = new NumberCodecs();
  const { clock, far, path, send, speaker, listener } = await radio(codecs);
  path.listen(far, () => {});
  send(range(100));
  clock.advance(500);
  path.close();
  clock.advance(5000);
  expect([speaker.playing, speaker.playbacks, codecs.open]).toEqual([false, 1, 0]);
  expect(listener.played).not.toHaveBeenCalled();
});
