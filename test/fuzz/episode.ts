import { parseLabConfig } from '../../src/lab/config.ts';
import { Lab } from '../../src/lab/lab.ts';
import { SimulatedNetwork } from '../support/simulated-network.ts';
import { FIRE_1, radioToml, station, uriOf } from '../support/station.ts';
import { dice, mutate } from './mutate.ts';

const LAB = '127.0.0.1';
const TONE = Int16Array.from({ length: 8000 }, (_, index) => 8000 * Math.sin(index / 6));
const REFUSED = -32_000;
const FIX = { latitude: 48.1, longitude: -11.5 };

const ACTS = [
  ['alice', 'ptt.press'],
  ['bob', 'ptt.press'],
  ['alice', 'ptt.release'],
  ['bob', 'ptt.release'],
  ['bob', 'call.members'],
  ['alice', 'call.invite', { targets: [uriOf('carol')] }],
  ['bob', 'call.leave'],
  ['bob', 'call.rejoin'],
  ['alice', 'session.modify', { ptime: 60 }],
  ['alice', 'call.start', { type: 'private', targets: [uriOf('bob')], answer: 'manual', subject: 'Hi' }],
  ['bob', 'call.answer'],
  ['bob', 'message.send', { target: uriOf('alice'), text: 'Water is on' }],
  ['bob', 'alert.send', { target: uriOf('alice') }],
  ['alice', 'call.start', { type: 'adhoc', targets: [uriOf('bob'), uriOf('carol')] }],
  ['bob', 'emergency.start'],
  ['bob', 'emergency.cancel'],
  ['alice', 'call.start', { type: 'prearranged', targets: [FIRE_1] }],
  ['alice', 'call.leave'],
] as const;

/**
 * Two radios and the lab go through every kind of call in simulated time, while the wire damages a share
 * of their packets. Gives what was sent, and every fault: a throw, a logged error, or something left behind.
 */
export async function episode(dialect: string, seed: number, share: number) {
  const roll = dice(seed);
  const net = new SimulatedNetwork(seed);
  const { clock } = net;
  const faults: unknown[] = [];
  const sent: Buffer[] = [];
  let damaged = 0;
  // Damage from the very start would seldom let a call begin.
  const spared = roll.below(ACTS.length + 2) - 2;
  let step = -1;
  const inject = net.inject.bind(net);
  net.inject = (data, from, to) => {
    const whole = Buffer.from(data);
    sent.push(whole);
    if (step < spared || roll.random() >= share) return inject(whole, from, to);
    for (let copies = roll.pick([1, 1, 4]); copies > 0; copies--, damaged++)
      inject(mutate(whole, sent, roll), from, to);
    // The sound copy behind it keeps the story going.
    if (roll.below(4)) inject(whole, from, to);
  };
  const hostAt = (address: string) => {
    const host = net.host(address);
    // Without TCP, large requests are datagrams too.
    const network = { ...host.network, connect: () => Promise.reject(new Error('no TCP')) };
    return { ...host, network, log: { ...host.log, error: (facts) => faults.push(facts.err ?? facts) } };
  };

  const lab = await Lab.start(hostAt(LAB), parseLabConfig('any_user.password = "secret"', 'lab.toml'));
  const radioAt = (name: string, address: string, preEstablished: boolean) => {
    const changes = {
      account: { dialect, pre_established: preEstablished },
      poc: { discrete_media: dialect === 'poc2' },
      call: { watch_members: true },
    };
    const locator = { fix: () => FIX };
    return station(hostAt(address), radioToml(name, `sip:${LAB}`, changes), { speech: TONE, locator });
  };
  const radios = {
    alice: radioAt('alice', '127.0.0.2', true),
    bob: radioAt('bob', '127.0.0.3', seed % 2 === 0),
  };
  const both = Object.values(radios);
  try {
    for (const { radio } of both) radio.start();
    await clock.run(2000);
    for (const [who, method, params] of ACTS) {
      step++;
      radios[who].call(method, params).catch((error) => error.code === REFUSED || faults.push(error));
      await clock.run(200);
    }
    lab.requestLocations();
    await clock.run(40_000);
    const stopped = Promise.all(both.map(({ radio }) => radio.stop()));
    await clock.run(4000);
    await stopped;
    lab.close();
    await clock.run(100);
    if (clock.pending + net.openSockets > 0)
      faults.push(new Error(`${clock.pending} timers and ${net.openSockets} sockets are left`));
  } catch (error) {
    faults.push(error);
  }
  return { sent, damaged, faults: [...faults, ...both.flatMap(({ told }) => told('fault'))] };
}
