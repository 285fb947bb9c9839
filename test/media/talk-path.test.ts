import { describe, expect, test, vi } from 'vitest';
import { nativeCodecs } from '../../src/device/codecs.ts';
import { buildAmrPayload, NO_DATA_FRAME } from '../../src/media/amr-payload.ts';
import { buildRtp, sequenceAhead, timestampAhead } from '../../src/media/rtp.ts';
import { mediaMsAfter, type SpeechPacket } from '../../src/media/speech-packet.ts';
import { type TalkOptions, TalkPath } from '../../src/media/talk-path.ts';
import { joinSound, ScriptedMicrophone } from '../support/fake-audio.ts';
import { seededRandom } from '../support/simulated-network.ts';
import { compareSpeech, speak } from '../support/speech.ts';
import { collect, decode, encode, link, MESSAGE, NARROWBAND, silence, tone, WIDEBAND } from './builders.ts';

async function radio(pcm: Int16Array, { format = WIDEBAND, perPacket = 1, ...options } = {} as Setup) {
  const both = await link([format], perPacket);
  const microphone = new ScriptedMicrophone(both.clock, pcm);
  const talk = new TalkPath(
    { clock: both.clock, microphone, codecs: nativeCodecs },
    { dtx: false, ...options },
  );
  const listener = { drained: vi.fn(), failed: vi.fn() };
  const { packets } = collect(both.far);
  const frames = () => packets.flatMap((packet) => packet.frames);
  /** Presses for `heldMs`, with the grant coming `grantMs` after the press. */
  const press = (heldMs: number, grantMs = 0) => {
    talk.open(listener);
    both.clock.after(grantMs, () => talk.transmit(both.near));
    both.clock.after(heldMs, () => talk.finish());
  };
  return { ...both, microphone, talk, listener, packets, frames, press };
}

type Setup = Partial<TalkOptions> & { format?: typeof WIDEBAND; perPacket?: number };

const ends = (packets: SpeechPacket[]) => [packets[0], packets.at(-1)] as [SpeechPacket, SpeechPacket];

describe('the first word and the last', () => {
  test('sound from the press is in the first packet, and nothing leaves before the grant', async () => {
    const { clock, press, network, frames } = await radio(tone(2000));
    press(2000, 400);
    clock.advance(399);
    expect(network.packets).toEqual([]);
    clock.advance(400);
    expect(frames().slice(0, 15)).toEqual(encode(tone(300)));
  });

  test('260 ms at ptime 160 goes as 8 frames and then 5, before it is called drained', async () => {
    const { clock, press, talk, listener, packets, near, microphone } = await radio(tone(260), {
      perPacket: 8,
    });
    listener.drained.mockImplementation(() => near.statistics().packetsSent);
    press(260);
    clock.advance(1000);
    expect(packets.map(({ frames }) => frames.length)).toEqual([8, 5]);
    expect(listener.drained.mock.results).toEqual([{ type: 'return', value: 2 }]);
    expect(talk.lastSequence).toBe(packets[1]?.sequence);
    expect(microphone.capturing).toBe(false);
  });

  test('a part-filled last packet leaves as the button comes up', async () => {
    const { clock, press, listener } = await radio(tone(500), { perPacket: 20 });
    press(440);
    clock.advance(440);
    expect(listener.drained).toHaveBeenCalledOnce();
  });

  test('a part-filled last frame is filled with silence and sent', async () => {
    const { clock, press, frames } = await radio(tone(500));
    press(47);
    clock.advance(1000);
    expect(frames()).toEqual(encode(joinSound([tone(47), silence(13)])));
  });

  test('with the grant at the press, speech and pauses go as they were spoken', async () => {
    const { clock, press, frames } = await radio(speak(MESSAGE));
    press(4000);
    clock.advance(5000);
    expect(frames()).toEqual(encode(speak(MESSAGE).subarray(0, 64_000)));
  });

  test('a message finished before the grant is still sent', async () => {
    const { clock, press, talk, listener, frames } = await radio(speak('Mayday'));
    press(900, 3000);
    clock.advance(2999);
    expect(talk.holdsSpeech).toBe(true);
    expect(listener.drained).not.toHaveBeenCalled();
    clock.advance(2000);
    const { windows, found } = compareSpeech(speak('Mayday'), decode(frames()));
    expect(windows).toBeGreaterThan(2);
    expect(found).toBe(windows);
    expect(listener.drained).toHaveBeenCalledOnce();
    expect(talk.holdsSpeech).toBe(false);
  });

  test('a grant that overtakes the answer waits for it', async () => {
    const { clock, press, near, toFar, frames } = await radio(tone(200));
    near.configure(undefined);
    press(200);
    clock.advance(500);
    near.configure(toFar);
    clock.advance(500);
    expect(frames()).toEqual(encode(tone(200)));
  });

  test.each([
    ['a tap', tone(1000), 150, false],
    ['silence', silence(1000), 1000, false],
    ['a click and then silence', tone(30), 1000, false],
    ['a word', tone(1000), 300, true],
  ])('is %s speech worth keeping?', async (_, pcm, heldMs, worth) => {
    const { clock, press, talk } = await radio(pcm);
    press(heldMs, 5000);
    clock.advance(2000);
    expect(talk.holdsSpeech).toBe(worth);
  });
});

describe('a backlog', () => {
  test('of 2 s never runs far ahead of real time, is all heard, and shrinks', async () => {
    const said = speak(`${MESSAGE} ${MESSAGE}`);
    const { clock, press, packets, frames } = await radio(said);
    press(said.length / 16, 2000);
    clock.advance(20_000);
    const [first, last] = ends(packets);
    const leads = packets.map((packet) => mediaMsAfter(packet, first) - (packet.arrival - first.arrival));
    expect(Math.max(...leads)).toBeLessThan(100);
    expect(last.arrival - said.length / 16).toBeLessThan(1000);
    const { windows, found, ...edges } = compareSpeech(said, decode(frames()));
    expect(edges).toEqual({ firstFound: true, lastFound: true });
    expect(found / windows).toBeGreaterThan(0.9);
  });

  test.each([0, 300])(
    'of waiting for the go-ahead is mostly gone by the first word, in noise of level %i',
    async (noise) => {
      const random = seededRandom(3);
      const said = joinSound([silence(1500), tone(500)]).map((sample) => sample + noise * (2 * random() - 1));
      const { clock, press, packets, frames } = await radio(said);
      press(2000, 600);
      clock.advance(5000);
      expect(ends(packets)[1].arrival).toBeLessThan(noise ? 2150 : 2020);
      expect(decode(frames()).filter((sample) => Math.abs(sample) > 2000).length).toBeGreaterThan(6000);
    },
  );
});

describe('on the wire', () => {
  test('across 10 s of silence the timestamp moves on, the sequence by one, and the marker is set', async () => {
    const { clock, press, packets } = await radio(tone(200), { format: NARROWBAND });
    press(200);
    clock.advance(10_200);
    press(200);
    clock.advance(1000);
    const [before, after] = ends(packets.slice(9, 11));
    expect(packets.flatMap(({ marker }, n) => (marker ? [n] : []))).toEqual([0, 10]);
    expect(sequenceAhead(after.sequence, before.sequence)).toBe(1);
    expect(Math.abs(timestampAhead(after.timestamp, before.timestamp) - 80_160)).toBeLessThanOrEqual(320);
  });

  test.each([1, 8])(
    'DTX thins a pause and marks the next talkspurt (%i frames a packet)',
    async (perPacket) => {
      const said = joinSound([tone(400), silence(2100), tone(400)]);
      const { clock, press, packets, frames } = await radio(said, { dtx: true, perPacket });
      press(2900);
      clock.advance(4000);
      const [first, last] = ends(packets);
      expect(packets.filter(({ marker }) => marker).map((packet) => mediaMsAfter(packet, first))).toEqual([
        0, 2500,
      ]);
      expect(frames().length).toBeLessThan(90);
      expect(packets.filter((packet) => packet.frames.at(-1)?.type === 15)).toEqual([]);
      expect(sequenceAhead(last.sequence, first.sequence)).toBe(packets.length - 1);
    },
  );

  test('an SSRC that the server assigned is used for that burst only', async () => {
    const { clock, talk, listener, near, packets, press } = await radio(tone(100));
    talk.open(listener);
    talk.transmit(near, 0xabcd);
    clock.advance(20);
    press(20);
    clock.advance(100);
    expect(packets.map(({ ssrc }) => ssrc)).toEqual([0xabcd, near.ssrc]);
  });

  test('our ceiling, then a mode request, then a new codec take effect in mid-burst', async () => {
    const { clock, press, network, near, far, toNear, toFar, packets } = await radio(tone(900), {
      bitrate: 16,
    });
    press(900);
    clock.advance(300);
    const payload = buildAmrPayload({ cmr: 1, frames: [NO_DATA_FRAME] }, WIDEBAND);
    const request = buildRtp({ payloadType: 97, marker: false, sequence: 1, timestamp: 0, ssrc: 9, payload });
    network.inject(request, toFar.rtp, toNear.rtp);
    clock.advance(310);
    near.configure({ ...toFar, formats: [NARROWBAND] });
    far.configure({ ...toNear, formats: [NARROWBAND] });
    clock.advance(400);
    const modes = new Set(packets.map(({ codec, frames }) => `${codec} ${frames[0]?.type}`));
    expect([...modes]).toEqual(['AMR-WB 4', 'AMR-WB 1', 'AMR 7']);
  });
});

describe('failing closed', () => {
  type Radio = Awaited<ReturnType<typeof radio>>;

  test.each([
    ['the microphone goes away', ({ microphone }: Radio) => microphone.fail(new Error('unplugged')), 1],
    ['the stream is stopped', ({ near }: Radio) => near.configure(undefined), 1],
    ['the burst is aborted', ({ talk }: Radio) => talk.abort(), 0],
  ])('nothing more is sent or recorded once %s', async (_, upset, failures) => {
    const talker = await radio(tone(5000));
    const { clock, press, talk, listener, near, microphone, packets } = talker;
    press(5000, 500);
    clock.advance(1000);
    const sent = near.statistics().packetsSent;
    upset(talker);
    expect(listener.failed).not.toHaveBeenCalled();
    clock.advance(20);
    expect(microphone.capturing).toBe(false);
    clock.advance(20_000);
    expect(packets).toHaveLength(sent);
    expect(talk.lastSequence).toBe(packets.at(-1)?.sequence);
    expect(listener.failed).toHaveBeenCalledTimes(failures);
    expect(listener.drained).not.toHaveBeenCalled();
    expect(clock.pending).toBe(0);
  });

  test('speech that was denied is not sent at the next grant', async () => {
    const { clock, press, talk, listener, microphone, frames } = await radio(tone(1000, 700));
    talk.open(listener);
    clock.advance(1000);
    talk.abort();
    talk.abort();
    expect(talk.lastSequence).toBeUndefined();
    microphone.pcm = tone(100);
    press(100);
    clock.advance(1000);
    expect(frames()).toEqual(encode(tone(100)));
  });

  test('10 s with no grant is a failure, and a grant after it sends nothing', async () => {
    const { clock, press, listener, microphone, network } = await radio(tone(100));
    press(20_000, 11_000);
    clock.advance(9900);
    expect(listener.failed).not.toHaveBeenCalled();
    clock.advance(3000);
    expect(listener.failed).toHaveBeenCalledOnce();
    expect(microphone.capturing).toBe(false);
    expect(network.packets).toEqual([]);
  });

  test('the listener is never called from within a method, nor after an abort', async () => {
    const { clock, talk, listener, near } = await radio(tone(100));
    talk.open(listener);
    talk.transmit(near);
    talk.finish();
    talk.abort();
    clock.advance(100);
    expect(listener.drained).not.toHaveBeenCalled();
  });

  test('an encoder that will not open is a failure, not an exception', async () => {
    const { clock, microphone, listener, near } = await radio(tone(100));
    const encoder = () => {
      throw new Error('no encoder');
    };
    const talk = new TalkPath({ clock, microphone, codecs: { ...nativeCodecs, encoder } }, { dtx: false });
    talk.open(listener);
    talk.transmit(near);
    clock.advance(100);
    expect(listener.failed.mock.calls).toEqual([[new Error('no encoder')]]);
    expect(microphone.capturing).toBe(false);
  });
});
