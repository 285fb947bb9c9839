import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { parse } from 'smol-toml';
import { expect, onTestFinished, test, vi } from 'vitest';
import { systemClock } from '../../src/common/clock.ts';
import { memoryMicrophone } from '../../src/device/clocked.ts';
import { createRadio, TalkburstError } from '../../src/library/index.ts';
import { EVENTS } from '../../src/library/replies.ts';
import type { Capture } from '../../src/media/ports.ts';
import { complaints, controlApi } from '../package/validator.ts';
import { control, eventually, scratch, startLab, TOKEN } from '../support/processes.ts';
import { compareSpeech, speak } from '../support/speech.ts';
import { radioToml } from '../support/station.ts';

const NOWHERE = 'sip:127.0.0.1:9;transport=tcp';
const SILENT = { capture: 'none', playback: 'none' };

const configOf = (name, proxy, changes = {}) =>
  parse(radioToml(name, proxy, { state_dir: scratch(), audio: SILENT, ...changes }));

function made(config, options = {}) {
  const radio = createRadio(config, options);
  onTestFinished(() => radio.stop());
  const events = [];
  for (const name of Object.keys(EVENTS)) radio.on(name, (params) => events.push({ name, params }));
  const told = (name) =>
    eventually(() => {
      const event = events.find((each) => each.name === name);
      expect(event).toBeDefined();
      return event.params;
    });
  return { radio, events, told };
}

async function inService(config, options = {}) {
  const each = made(config, options);
  await each.radio.start();
  await each.radio.until(({ service, preEstablished }) => service === 'ready' && preEstablished);
  return each;
}

test("speech goes from one host's microphone to another's speaker, and all that is said fits the schemas", async () => {
  const { uri } = await startLab();
  const speech = speak('Engine one to command');
  const heard = [];
  let capture: Capture;
  const microphone = {
    start(write, failed) {
      // As a driver does, it uses its memory again.
      const samples = (pcm) => {
        write(pcm);
        pcm.fill(0);
      };
      capture = memoryMicrophone(speech, systemClock).start({ samples, failed });
    },
    stop: () => capture.stop(),
  };
  const alice = await inService(configOf('alice', uri), { microphone });
  const bob = await inService(configOf('bob', uri), { speaker: { write: (pcm) => heard.push(...pcm) } });

  alice.radio.button('ptt', true);
  await bob.radio.until(({ talker }) => talker?.uri === 'sip:alice@example.org');
  await eventually(() => expect(heard.length).toBeGreaterThan(speech.length));
  for (const method of ['status', 'statistics', 'machines', 'call.members', 'trace.list', 'trace.pcap'])
    expect(complaints(controlApi.result(method), await bob.radio.request(method))).toEqual([]);
  alice.radio.button('ptt', false);
  await bob.told('speech.played');

  const { windows, found } = compareSpeech(speech, Int16Array.from(heard));
  expect(found / windows).toBeGreaterThan(0.8);
  const replays = await bob.radio.request('replay.list');
  expect([replays.bursts.length, complaints(controlApi.result('replay.list'), replays)]).toEqual([1, []]);
  const events = [...alice.events, ...bob.events];
  expect(events.flatMap(({ name, params }) => complaints(controlApi.notification(name), params))).toEqual([]);
});

test.each([
  ['throws', () => JSON.parse('{'), /JSON/],
  ['rejects', async () => Promise.reject(new Error('no card')), /no card/],
  ['fails at once', (_, fail) => fail(new Error('unplugged')), /unplugged/],
  ['writes bytes', (write) => write(Buffer.alloc(640)), /Int16Array/],
])('a microphone that %s ends the press, and is stopped once', async (_, start, cause) => {
  const { uri } = await startLab();
  const stop = vi.fn();
  const { radio, told } = await inService(configOf('alice', uri), { microphone: { start, stop } });
  await inService(configOf('bob', uri));
  radio.button('ptt', true);
  expect(await told('fault')).toEqual({ part: 'microphone', message: expect.stringMatching(cause) });
  await radio.until(({ floor }) => floor === 'idle');
  expect(stop).toHaveBeenCalledTimes(1);
});

test("the host's buttons have the gestures of wired ones, and what they change is stored", async () => {
  const config = configOf('alice', NOWHERE, { emergency: { hold_ms: 50 } });
  const { radio, told } = made(config);
  await radio.start();
  await told('service.failed');
  radio.button('ptt', true);
  expect((await told('press.refused')).refusal.reason).toBe('out-of-service');
  for (const down of [true, true, false]) radio.button('channel-up', down);
  radio.button('emergency', true);
  expect(radio.status.emergency).toBe(false);
  await radio.until(({ emergency }) => emergency);
  expect(() => radio.button('pt', true)).toThrow(/Did you mean "ptt"/);
  expect(() => radio.button('ptt', 'false')).toThrow(/true or false/);
  await radio.stop();

  expect(made(config).radio.status.channel).toBe('Fire 2');
});

test('a request that is not taken says why, for a program and for a person', async () => {
  const { radio } = made(configOf('alice', NOWHERE));
  const fails = (method, params, error) => expect(radio.request(method, params)).rejects.toMatchObject(error);
  await fails('status', undefined, { name: 'TalkburstError', code: 'not-running' });
  await radio.start();
  await fails('ptt.pres', undefined, { code: 'invalid', message: expect.stringContaining('"ptt.press"') });
  await fails(
    'settings.set',
    { volume: 101 },
    { code: 'invalid', message: expect.stringMatching(/^volume must/) },
  );
  await fails('settings.set', { volume: 1n }, { code: 'invalid' });
  await radio.until(({ problem }) => problem !== null);
  await fails('ptt.press', undefined, { code: 'refused', reason: 'out-of-service' });
  await radio.request('settings.set', { volume: 30, barring: undefined });
  radio.status.settings.volume = 5;
  expect(radio.status.settings).toMatchObject({ volume: 30, barring: false });

  const waiting = expect(radio.until(() => false)).rejects.toMatchObject({ code: 'not-running' });
  await Promise.all([radio.stop(), radio.stop(), waiting]);
  await fails('status', undefined, { code: 'not-running' });
  await expect(radio.start()).rejects.toBeInstanceOf(TalkburstError);
  await expect(radio.until(() => false)).rejects.toBeInstanceOf(TalkburstError);
});

test('a wrong configuration names its key, and in a file its line', () => {
  const config = configOf('alice', NOWHERE);
  const file = join(scratch(), 'radio.toml');
  writeFileSync(file, `stat_dir = "x"\n${radioToml('alice', NOWHERE)}`);
  const wrong = (message) =>
    expect.objectContaining({ code: 'setup', message: expect.stringMatching(message) });
  expect(() => createRadio(file)).toThrow(wrong(/line 1: stat_dir is not known/));
  expect(() => createRadio({ ...config, audio: { volume: 200 } })).toThrow(wrong(/^audio.volume must be/));
  expect(() => createRadio(undefined)).toThrow(wrong(/neither a path nor plain data/));
  expect(() => createRadio(config, { speaker: () => {} })).toThrow(wrong(/speaker has no write/));
  expect(made({ ...config, board: undefined }).radio.status.service).toBe('offline');
});

test('the control port opens only when it is named, and then serves the same radio', async () => {
  const urls = [];
  const logger = { debug() {}, warn() {}, error() {}, info: ({ url }) => url && urls.push(url) };
  await made(configOf('alice', NOWHERE), { logger }).radio.start();
  expect(urls).toEqual([]);

  const { radio } = made(configOf('bob', NOWHERE, { control: { listen: '127.0.0.1:0', token: TOKEN } }), {
    logger,
  });
  await radio.start();
  await (await control(urls[0])).call('channel.select', { name: 'Fire 2' });
  expect(radio.status.channel).toBe('Fire 2');
});

test('a start that fails leaves the radio stopped', async () => {
  const taken = createServer().listen(0, '127.0.0.1');
  onTestFinished(() => void taken.close());
  await once(taken, 'listening');
  const { radio } = made(
    configOf('alice', NOWHERE, { control: { listen: `127.0.0.1:${taken.address().port}` } }),
  );
  await expect(radio.start()).rejects.toMatchObject({
    code: 'setup',
    message: expect.stringContaining('in use'),
  });
  await expect(radio.request('status')).rejects.toMatchObject({ code: 'not-running' });
});

test('the manual has the shortest example as it is', () => {
  const read = (path) => readFileSync(join(import.meta.dirname, '../..', path), 'utf8');
  expect(read('docs/maker/library.md')).toContain(read('examples/pipes.mjs').replace(/^\/\/.*\n/gm, ''));
});
