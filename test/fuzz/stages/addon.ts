import { deepStrictEqual, ok, strictEqual } from 'node:assert';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { FRAME_BITS } from '../../../src/common/speech-format.ts';
import { addon } from '../../../src/device/addon.ts';
import { hex } from '../../dialect/builders.ts';
import { exerciseCards } from '../cards.ts';
import { dice, mutate } from '../mutate.ts';
import { plan, scaled } from './plan.ts';

const native = addon();
const roll = dice(plan.seed);
const { below, pick } = roll;
// Every path, name and descriptor that the addon gets here is our own, or leads nowhere.
const home = mkdtempSync(join(tmpdir(), 'talkburst-fuzz-'));
process.chdir(home);
process.env.PCSCLITE_CSOCK_NAME = join(home, 'absent');
writeFileSync('plain', 'not a device');
const socket = createSocket('udp4').bind(0, '127.0.0.1');
await once(socket, 'listening');

/** Node has no public way to it. */
const descriptorOf = (udp: object): number =>
  Object.getOwnPropertySymbols(udp)
    .map((key) => udp[key]?.handle?.fd)
    .find(Number.isInteger);

const bytes = (length: number) => Uint8Array.from({ length }, () => below(256));
const sound = (length: number) =>
  Int16Array.from(
    { length },
    pick([() => below(65_536), () => pick([-32_768, 32_767]), () => -32_768, () => 0]),
  );
const path = () => pick([home, 'plain', 'absent', `absent/${'é'.repeat(pick([1, 50, 51, 4000]))}`]);
const card = () => `absent-${pick(['', ':', '"', '{', '\\', '$'])}${'x'.repeat(pick([1, 300, 70_000]))}`;
const codec = () => pick(['AMR', 'AMR-WB'] as const);
const flag = () => below(2) === 0;
const notify = () => {};

function detached() {
  const array = new Int16Array(320);
  structuredClone(array.buffer, { transfer: [array.buffer] });
  return array;
}

const KEY_BYTES = {
  AEAD_AES_256_GCM: 44,
  AEAD_AES_128_GCM: 28,
  AES_CM_128_HMAC_SHA1_80: 30,
  AES_CM_128_HMAC_SHA1_32: 30,
};
function keying() {
  const [suite, length] = pick(Object.entries(KEY_BYTES));
  const mki = pick([0, 0, 1, 4, 128]);
  return [suite, pick(['send', 'receive']), bytes((length + mki) * (mki ? pick([1, 2, 16]) : 1)), mki];
}

const objects: object[] = [];
const WRONG = [
  ...[
    undefined,
    null,
    true,
    Number.NaN,
    Number.POSITIVE_INFINITY,
    -1,
    -0,
    0.5,
    2 ** 31,
    2 ** 53,
    1n,
    Symbol(),
  ],
  ...['', '\0', '\ud800', {}, [], notify, new Proxy({}, {}), Object.create(null), new ArrayBuffer(640)],
  ...[
    new Float32Array(320),
    new Int16Array(0),
    new Uint8Array(0),
    new DataView(new ArrayBuffer(8)),
    detached(),
  ],
  ...[new Int16Array(new SharedArrayBuffer(640)), sound(16_400).subarray(1, 321), sound(16_001)],
];
const some = (type: string) => objects.findLast((each) => each instanceof native[type] && flag());
const direction = () => pick(['capture', 'playback']);

/** Arguments of the right kind for every export, and for every method by its name. */
const ARGUMENTS: Record<string, () => unknown[]> = {
  Encoder: () => [codec(), flag()],
  Decoder: () => [codec()],
  resample: () => [sound(below(700)), pick([4000, 8000, 16_000, 44_100, 384_000, 4000 + below(380_000)])],
  loadSrtp: () => [],
  SrtpContext: keying,
  AlsaDevice: () => [card(), direction(), below(102), below(102)],
  CaptureStream: () => [some('AlsaDevice'), notify],
  PlaybackStream: () => [some('AlsaDevice'), notify, below(202)],
  checkAlsa: () => [card(), direction(), below(102), below(102)],
  readMixer: () => [card(), direction()],
  setMixerVolume: () => [card(), direction(), card(), pick(['steps', 'millibels']), below(9999)],
  setMixerSwitch: () => [card(), direction(), card(), flag()],
  runProgram: () => [
    pick(['cat', 'false', 'sleep\n1', '\n', 'no-such-program']),
    'x'.repeat(below(300)),
    below(50),
  ],
  readGpioChip: () => [path()],
  GpioInput: () => [path(), below(600), 'pull-up', flag(), notify],
  GpioPair: () => [path(), below(600), below(600), 'as-is', notify],
  GpioOutput: () => [path(), below(600), flag()],
  EventDevice: () => [path(), notify],
  SerialPort: () => [path()],
  listCardReaders: () => [],
  SmartCard: () => [card()],
  SystemChanges: () => [pick(['routes', 'clock']), notify],
  setDscp: () => [descriptorOf(socket), below(66)],
  sendDatagram: () => [path(), 'x'.repeat(below(300))],
};
const METHOD_ARGUMENTS: Record<string, () => unknown[]> = {
  encode: () => [sound(320), below(10)],
  decode: () => [below(17), bytes(pick([0, 5, 12, 17, 31, 60]))],
  set: () => [flag()],
  write: () => [sound(below(2000))],
  transfer: () => [bytes(below(200)), below(5)],
  transmit: () => [bytes(below(300))],
  rtp: () => [bytes(below(200))],
  rtcp: () => [bytes(below(200))],
};
deepStrictEqual(
  Object.keys(native).sort(),
  Object.keys(ARGUMENTS).sort(),
  'An export has no arguments here.',
);

const spoil = (given: unknown[]) =>
  given
    .map((each) => (below(8) ? each : pick([...WRONG, ...objects.slice(-3)])))
    .slice(0, below(10) ? 9 : below(4));

const mayReject = (result) => result?.catch?.((error) => ok(error instanceof Error, `${error} was thrown`));

function release(object: object) {
  for (const method of ['close', 'stop', 'end']) object[method]?.();
}

/** Any entry point with any arguments, on any object, open or closed. An Error is the only fault allowed. */
async function entryPoints(calls: number) {
  for (let done = 0; done < calls; done++) {
    try {
      const object = below(3) ? pick(objects) : undefined;
      const name = pick(Object.keys(ARGUMENTS));
      if (object) {
        const method = pick(
          Object.getOwnPropertyNames(Object.getPrototypeOf(object)).filter((each) => each !== 'constructor'),
        );
        const self = below(20) ? object : pick([...objects, {}, Object.create(object)]);
        mayReject(object[method].apply(self, spoil(METHOD_ARGUMENTS[method]?.() ?? [])));
      } else if (/^[A-Z]/.test(name)) objects.push(new native[name](...spoil(ARGUMENTS[name]())));
      else mayReject(native[name](...spoil(ARGUMENTS[name]())));
    } catch (error) {
      ok(error instanceof Error, `${error} was thrown`);
    }
    if (objects.length > 24) release(objects.splice(below(24), 1)[0]);
    if (done % 50 === 0) await nextTurn();
    if (done % 2000 === 0) globalThis.gc();
  }
  for (const object of objects.splice(0)) release(object);
}

/** The decoders get whatever bits the network brings. */
function codecs(frames: number) {
  for (let done = 0; done < frames; done += 200) {
    const name = codec();
    const [encoder, decoder] = [new native.Encoder(name, flag()), new native.Decoder(name)];
    const sizes = FRAME_BITS[name];
    for (let frame = 0; frame < 200; frame++) {
      const type = below(16);
      const noise = {
        type,
        bits: bytes(Math.ceil((sizes[type] ?? 0) / 8)).map(pick([(byte) => byte, () => 0, () => 255])),
      };
      const given = below(8) ? noise : encoder.encode(sound(320), below(sizes.length - 1));
      strictEqual(decoder.decode(given.type, given.bits).length, 320);
    }
    for (const each of [encoder, decoder]) each.close();
  }
}

/** A damaged packet is never taken, and a whole one is taken once. */
function srtp(packets: number) {
  const samples = {
    rtp: [
      hex('80600000 00000002 00000003 f07c0002'),
      hex('91e00000 00000002 00000003 00000004 bede0001 10ff0000 f07c'),
    ],
    rtcp: [hex('80c90001 00000003'), hex('85cc0002 00000003 4d435054')],
  };
  for (let done = 0; done < packets; done += 200) {
    const [suite, , keys, mki] = keying();
    const [sender, receiver, careless] = ['send', 'receive', 'send'].map(
      (way) => new native.SrtpContext(suite, way, keys, mki),
    );
    for (let index = 1; index <= 200; index++) {
      const kind = pick(['rtp', 'rtcp'] as const);
      const plain = Buffer.from(pick(samples[kind]));
      if (kind === 'rtp') plain.writeUInt16BE(index, 2);
      careless[kind](mutate(plain, samples[kind], roll));
      const sealed = sender[kind](plain);
      const damaged = mutate(sealed, [sealed, plain], roll);
      if (!damaged.equals(sealed))
        strictEqual(
          receiver[kind](damaged),
          undefined,
          `${suite}, MKI ${mki}: took ${damaged.toString('hex')} for ${sealed.toString('hex')}`,
        );
      deepStrictEqual(receiver[kind](sealed), plain);
      strictEqual(receiver[kind](sealed), undefined);
    }
    for (const each of [sender, receiver, careless]) each.close();
  }
}

const [calls, frames, packets] = [30_000, 40_000, 40_000].map(scaled);
// First, since ALSA reads its configuration only once.
const streams = await exerciseCards(home, plan.seed, scaled(1500));
await entryPoints(calls);
codecs(frames);
srtp(packets);
socket.close();
rmSync(home, { recursive: true });
console.log(`addon: ${calls} calls, ${frames} frames, ${packets} SRTP packets, ${JSON.stringify(streams)}`);
