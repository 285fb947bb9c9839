import { stringify } from 'smol-toml';
import { expect, onTestFinished } from 'vitest';
import { parseLabConfig } from '../../src/lab/config.ts';
import { AwkwardServer } from './awkward-server.ts';
import { SimulatedNetwork } from './simulated-network.ts';
import { compareSpeech, speak } from './speech.ts';
import { radioToml, station } from './station.ts';

export const LAB = '127.0.0.1';

export const PHRASES = {
  alice: 'Mayday on the north stairs',
  bob: 'Ladder two arriving now',
  carol: 'All crews leave the building',
  dave: 'Water is on',
};

export function expectHeard(heard, spoken) {
  const { windows, found, firstFound, lastFound } = compareSpeech(spoken, heard);
  expect(found / windows).toBeGreaterThan(0.85);
  expect({ firstFound, lastFound }).toEqual({ firstFound: true, lastFound: true });
}

/** A lab and radios in simulated time, which are closed when the test ends. */
export async function world(options = {}) {
  const made = await openWorld(options);
  onTestFinished(made.close);
  return made;
}

/** The same, for use outside a test. */
export async function openWorld({ dialect = 'mcptt', lab: labChanges = {}, seed = 1 } = {}) {
  const net = new SimulatedNetwork(seed);
  const { clock } = net;
  const errors = [];
  const hostAt = (address) => {
    const platform = net.host(address);
    const log = { ...platform.log, error: (facts) => errors.push(facts.err ?? facts) };
    return { ...platform, clock: net.clockAt(address), log };
  };
  const labOptions = (tables) =>
    parseLabConfig(
      stringify({ ...tables, any_user: { password: 'secret', ...tables.any_user } }),
      'lab.toml',
    );
  const server = new AwkwardServer(net, LAB, labOptions(labChanges));
  const startLab = () => server.start(hostAt(LAB));
  const stations = [];

  const self = {
    net,
    clock,
    lab: await startLab(),
    /** What has been logged as an error. A test takes out those that it expects. */
    errors,
    /** Makes the lab misbehave. */
    server,

    /** Starts a radio, and unless told otherwise waits until it is in service. */
    async radio(name, changes = {}, { wait = true, ...hardware } = {}) {
      const address = `127.0.0.${stations.length + 2}`;
      const toml = radioToml(name, `sip:${LAB}`, { ...changes, account: { dialect, ...changes.account } });
      const made = station(hostAt(address), toml, { speech: speak(PHRASES[name] ?? name), ...hardware });
      stations.push(Object.assign(made, { address }));
      made.radio.start();
      if (wait) await clock.until(() => made.status.service === 'ready');
      await clock.run(wait ? 50 : 0);
      return made;
    },

    async radios(...names) {
      const made = [];
      for (const name of names) made.push(await self.radio(name));
      return made;
    },

    /** Presses, says the radio's phrase, lets go, and waits for it to be played. */
    async say(talker) {
      talker.press();
      await clock.run(talker.microphone.pcm.length / 16);
      talker.release();
      await clock.run(1500);
    },

    /** Edits the running lab's file: each of these tables replaces the one that the lab started with. */
    changeLab: (tables) => server.reconfigure(labOptions({ ...labChanges, ...tables })),

    /** Kills the lab without a word to anyone, and starts another in its place. */
    async restartLab() {
      const { fate } = net;
      server.thaw();
      net.fate = () => [];
      net.resetConnections();
      self.lab.close();
      net.fate = fate;
      self.lab = await startLab();
    },

    /** The SIP messages that an address has sent, as text. */
    sipFrom: (address, start = '') =>
      net.packets
        .filter(({ from }) => from.address === address)
        .map(({ data }) => data.toString())
        .filter((text) => /^(SIP\/2\.0 |\w+ \S+ SIP\/2\.0)/.test(text) && text.startsWith(start)),

    speechFrom: (address) =>
      net.packets.filter(
        ({ from, data }) => from.address === address && data[0] === 0x80 && (data[1] & 0x7f) >= 96,
      ),

    /** Stops everything. Nothing may have logged an error, or left a timer or socket behind. */
    async close() {
      net.fate = () => undefined;
      server.behave();
      const stopped = Promise.all(stations.map(({ radio }) => radio.stop()));
      await clock.run(4000);
      await stopped;
      self.lab.close();
      await clock.run(100);
      expect(errors).toEqual([]);
      expect({ timers: clock.pending, sockets: net.openSockets }).toEqual({ timers: 0, sockets: 0 });
    },
  };
  return self;
}
