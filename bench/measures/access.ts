// Press to go-ahead for the first press of a call, in simulated time, in which computing takes none.

import { parseRadioConfig } from '../../src/config/radio-config.ts';
import { nativeCodecs } from '../../src/device/codecs.ts';
import { openMicrophone, openSpeaker } from '../../src/device/sound.ts';
import { parseLabConfig } from '../../src/lab/config.ts';
import { Lab } from '../../src/lab/lab.ts';
import { assembleRadio } from '../../src/station/assemble-radio.ts';
import { SimulatedNetwork } from '../../test/support/simulated-network.ts';
import { median, percentile, type Row } from '../report.ts';
import { withLossyTcp } from '../support/lossy-link.ts';
import { LAB_TOML, radioToml } from '../support/radios.ts';

const ROUND_TRIP_MS = 60;
const LOSS = 0.05;
const PRESSES = 400;
/** A press that has no go-ahead by then has failed. */
const TIMEOUT_MS = 8000;
/** Until every transaction of the last call has ended. */
const BETWEEN_CALLS_MS = 40_000;

async function accessTimes(preEstablished: boolean, lossShare: number, presses: number): Promise<number[]> {
  const net = new SimulatedNetwork();
  const { clock } = net;
  let loss = 0;
  const isLost = (): boolean => net.random() < loss;
  net.delay = ROUND_TRIP_MS / 2;
  net.fate = () => (isLost() ? [] : undefined);
  const host = (address: string) => {
    const platform = net.host(address);
    return { ...platform, network: withLossyTcp(platform.network, net, isLost) };
  };
  const radioAt = (name: string, number: number) => {
    const toml = radioToml(name, 'sip:127.0.0.1', { account: { pre_established: preEstablished } });
    const radio = assembleRadio(
      parseRadioConfig(toml, 'radio.toml'),
      { clientId: `urn:uuid:00000000-0000-4000-8000-00000000000${number}` },
      {
        platform: host(`127.0.0.${number}`),
        microphone: openMicrophone('none', clock),
        speaker: openSpeaker('none', clock),
        codecs: nativeCodecs,
      },
    );
    radio.start();
    return radio;
  };
  await Lab.start(host('127.0.0.1'), parseLabConfig(LAB_TOML, 'lab.toml'));
  const radios = [radioAt('alice', 2), radioAt('bob', 3)] as const;
  const [talker] = radios;

  const results = [];
  while (results.length < presses) {
    await clock.run(BETWEEN_CALLS_MS);
    net.packets.length = 0;
    loss = lossShare;
    const pressedAt = clock.now();
    talker.press(talker);
    const granted = clock.until(() => talker.status.floor === 'talking', TIMEOUT_MS);
    results.push(
      await granted.then(
        () => clock.now() - pressedAt,
        () => Number.POSITIVE_INFINITY,
      ),
    );
    loss = 0;
    talker.release(talker, 'at-once');
    await clock.run(TIMEOUT_MS);
    for (const radio of radios) radio.client.leave();
  }
  return results;
}

export async function access(): Promise<Row[]> {
  const measure = `Access with ${ROUND_TRIP_MS} ms of round trip, first press of a call`;
  const clean = async (preEstablished: boolean): Promise<string> =>
    `${median(await accessTimes(preEstablished, 0, 5)).toFixed(0)} ms`;
  const samples = {
    preEstablished: await accessTimes(true, LOSS, PRESSES),
    onDemand: await accessTimes(false, LOSS, PRESSES),
  };
  const spread = (all: number[]): string =>
    `median ${median(all).toFixed(0)}, p95 ${percentile(all, 0.95).toFixed(0)}, p99 ${percentile(all, 0.99).toFixed(0)} ms; ` +
    `${all.filter((ms) => !Number.isFinite(ms)).length} of ${all.length} failed`;
  return [
    { measure, ours: await clean(true), peer: `ours on demand: ${await clean(false)}` },
    {
      measure: `The same with ${100 * LOSS} % loss`,
      ours: spread(samples.preEstablished),
      peer: `ours on demand: ${spread(samples.onDemand)}`,
      samples,
    },
  ];
}
