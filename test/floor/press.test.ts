import fc from 'fast-check';
import { expect, test } from 'vitest';
import { pressMachine } from '../../src/client/press/press-machine.ts';
import { actorOf } from '../../src/common/actor.ts';
import { nativeCodecs } from '../../src/device/codecs.ts';
import type { Codecs } from '../../src/media/ports.ts';
import { TalkPath } from '../../src/media/talk-path.ts';
import { collect, encode, link, numbered, silence, tone } from '../media/builders.ts';
import { ScriptedMicrophone } from '../support/fake-audio.ts';
import { FAIL_ON_DEATH } from './builders.ts';

const VOICE = tone(12_000);

async function radio({ pcm = VOICE, talkLimitSeconds = 60, codecs = nativeCodecs as Codecs } = {}) {
  const { clock, near, far } = await link();
  const microphone = new ScriptedMicrophone(clock, pcm);
  const talk = new TalkPath({ clock, microphone, codecs }, { dtx: false });
  const { packets } = collect(far);
  const [log, events, released] = [[], [], []];
  const note = (text: string) => log.push(`${clock.now()} ${text}`);
  const floor = { request: () => note('request'), release: (last) => note('release') && released.push(last) };
  const report = (event) => note(event.cause ?? event.type) && events.push(event);
  const press = actorOf(
    pressMachine,
    { clock, talk, floor, talkLimitSeconds: () => talkLimitSeconds, report },
    clock,
    FAIL_ON_DEATH,
  ).start();
  /** Events, and pauses in milliseconds. `GRANTED:2` allows two seconds. */
  const play = (script: string) => {
    for (const word of script.split(' ')) {
      const [type, seconds] = word.split(':');
      if (/^\d/.test(word)) clock.advance(Number(word));
      else if (word === 'UNPLUG') microphone.fail(new Error('The microphone is gone.'));
      else press.send({ type, grant: { stream: near, seconds: Number(seconds) || undefined } });
    }
    return log.join(', ');
  };
  const frames = () => packets.flatMap((packet) => packet.frames);
  const sent = () => near.statistics().packetsSent;
  return { play, microphone, packets, frames, sent, events, released, log };
}

test('speech from the press leaves after the grant, and Release names its last packet', async () => {
  const { play, sent, frames, packets, events, released, microphone } = await radio();
  play('DOWN 400');
  expect([microphone.capturing, sent()]).toEqual([true, 0]);
  play('GRANTED:30 600 UP');
  expect([microphone.capturing, released]).toEqual([false, []]);
  play('1000');
  expect(frames().slice(0, 15)).toEqual(encode(tone(300)));
  expect(released).toEqual([packets.at(-1)?.sequence]);
  expect(events).toEqual([{ type: 'floor.granted', accessMs: 400, limitSeconds: 30 }]);
});

test('a short message finished before the grant is still sent', async () => {
  const { play, frames, microphone } = await radio();
  expect(play('DOWN 400 UP 300')).toBe('0 request');
  expect(microphone.capturing).toBe(false);
  expect(play('GRANTED 1000')).toMatch(/^0 request, 700 floor.granted, \d+ release$/);
  expect(frames().length).toBeGreaterThanOrEqual(15);
});

test.each([
  ['a tap', VOICE, 100],
  ['a silent press', silence(600), 600],
])('%s is withdrawn at once, and a late grant sends nothing', async (_, pcm, ms) => {
  const { play, sent } = await radio({ pcm });
  expect(play(`DOWN ${ms} UP GRANTED 1000`)).toBe(`0 request, ${ms} release`);
  expect(sent()).toBe(0);
});

test('a denial discards what was said and says so, and the held button does not ask again', async () => {
  const { play, sent, microphone } = await radio();
  expect(play('DOWN 500 LOST 3000')).toBe('0 request, 500 speech.discarded');
  expect([sent(), microphone.capturing]).toEqual([0, false]);
});

test.each([
  ['our own', 2, 'GRANTED:30'],
  ['our own, when the server sets none', 2, 'GRANTED'],
  ["the server's", 60, 'GRANTED:2'],
])('a stuck button is cut off at the talk limit: %s', async (_, talkLimitSeconds, grant) => {
  const { play, frames, microphone } = await radio({ talkLimitSeconds });
  expect(play(`DOWN ${grant} 5000`)).toBe('0 request, 0 floor.granted, 2000 release, 2000 talk-limit');
  expect(frames().length).toBeCloseTo(100, -0.5);
  expect(microphone.capturing).toBe(false);
});

test.each(['DOWN 300', 'DOWN GRANTED 300'])(
  'a microphone that fails after %s frees the floor',
  async (script) => {
    const { play, events } = await radio();
    expect(play(`${script} UNPLUG 1000`)).toMatch(/300 fault, 300 release$/);
    expect(events.at(-1)).toEqual({ type: 'fault', part: 'microphone', message: 'The microphone is gone.' });
  },
);

test('pressing again while the last words drain carries on under the same grant', async () => {
  const { play, packets } = await radio();
  expect(play('DOWN 800 GRANTED 100 UP 50 DOWN 500 UP 2000')).toMatch(
    /^0 request, 800 floor.granted, \d+ release$/,
  );
  expect(packets.filter(({ marker }) => marker)).toHaveLength(1);
  expect(packets.length).toBeGreaterThan(55);
});

test('pressing again just as the burst ran out releases it, and asks anew', async () => {
  const { play, microphone, released, packets } = await radio();
  expect(play('DOWN GRANTED 500 UP DOWN 100')).toBe('0 request, 0 floor.granted, 500 release, 500 request');
  expect([microphone.capturing, released]).toEqual([true, [packets.at(-1)?.sequence]]);
});

test.each([
  ['in the queue', 'DOWN 100 QUEUED', 2100],
  ['for a slow call', 'DOWN', 8000],
])('a long wait %s closes the microphone until the go-ahead', async (_, script, at) => {
  const { play, microphone, frames } = await radio();
  expect(play(`${script} 9000`)).toBe(`0 request, ${at} speech.discarded`);
  expect(microphone.capturing).toBe(false);
  play('GRANTED 200 UP 500');
  expect(frames()).toEqual(encode(tone(200)));
});

test("a grant after a long wait brings the server's talk limit with it", async () => {
  const { play } = await radio();
  expect(play('DOWN QUEUED 3000 GRANTED:2 5000')).toMatch(
    /3000 floor.granted, 5000 release, 5000 talk-limit$/,
  );
});

test('the Release of a press that sent nothing does not name a packet of the burst before', async () => {
  const { play, released, packets } = await radio();
  play('DOWN GRANTED 500 UP 500 DOWN 100 UP');
  expect(released).toEqual([packets.at(-1)?.sequence, undefined]);
});

test('a finished message is given up if it is queued or grows old', async () => {
  expect((await radio()).play('DOWN 400 UP 50 QUEUED')).toBe('0 request, 450 speech.discarded, 450 release');
  expect((await radio()).play('DOWN 400 UP 9000')).toBe('0 request, 8000 speech.discarded, 8000 release');
});

test('whatever happens, speech leaves only between a grant and the end of the press', async () => {
  const codecs = { ...nativeCodecs, encoder: () => ({ encode: () => numbered(1), close() {} }) };
  const word = fc.oneof(
    fc.constantFrom('DOWN', 'DOWN', 'UP', 'GRANTED', 'GRANTED:1', 'QUEUED', 'LOST', 'CUT', 'UNPLUG'),
    fc.constantFrom('0', '30', '300', '2100'),
  );
  const property = fc.asyncProperty(fc.array(word, { maxLength: 30, size: 'max' }), async (script) => {
    const { play, sent, log, microphone } = await radio({ codecs });
    let [down, asked, granted] = [false, false, false];
    for (const word of [...script, 'UP', '12000']) {
      const [before, allowed] = [sent(), granted];
      play(word);
      if (!allowed || word === 'LOST' || word === 'CUT') expect(sent()).toBe(before);
      if (word === 'DOWN' || word === 'UP') down = word === 'DOWN';
      if (word === 'LOST') asked = granted = false;
      for (const line of log.splice(0)) {
        if (line.endsWith('request')) asked = true;
        if (line.endsWith('release')) asked = granted = false;
        if (line.endsWith('granted')) granted = asked;
      }
      if (microphone.capturing) expect([down, asked]).toEqual([true, true]);
    }
    expect(asked).toBe(false);
  });
  await fc.assert(property, { numRuns: 80 });
});
