// The client's own share of access time, in the built command. The lab runs here, to timestamp the wire.
import { EventEmitter, once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import type { Duplex } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { silentLog } from '../../src/common/log.ts';
import { formatEndpoint, type Network } from '../../src/common/network.ts';
import { parseLabConfig } from '../../src/lab/config.ts';
import { Lab } from '../../src/lab/lab.ts';
import { systemPlatform } from '../../src/station/platform.ts';
import { median, percentile, type Row } from '../report.ts';
import { inRealTime, inTime, now, root, scratch, stopAll } from '../support/processes.ts';
import { LAB_TOML, RadioProgram, radioToml } from '../support/radios.ts';

const STARTS = 10;
const CALLS_A_START = 11;
/** The lab answers this much later, as a network would, so the two halves do not overlap. */
const NETWORK_MS = 10;
/** For the go-ahead to end, the speaker to stop and the button to settle. */
const REST_MS = 160;
/** ALSA's own. Like a radio's card it is ready at once, where the rig must connect to its server at each press. */
const HELD_CARD = { capture: 'null', playback: 'null' };
const RTCP_APP = 204;
const FLOOR = { request: 0, granted: 1 };

const isFloor = (data: Uint8Array, type: number): boolean =>
  data[1] === RTCP_APP &&
  Buffer.from(data).toString('latin1', 8, 12) === 'MCPT' &&
  ((data[0] ?? 0) & 15) === type;

/** Tells `wire` when a request has come in, and when a grant is about to go out. */
function tapped(network: Network, wire: EventEmitter): Network {
  const arrived = (data: Buffer, deliver: () => void): void => {
    const at = now();
    if (isFloor(data, FLOOR.request) || data.toString('latin1', 0, 6) === 'REFER ') wire.emit('request', at);
    setTimeout(deliver, NETWORK_MS);
  };
  return {
    ...network,
    async bind(...where) {
      const inner = await network.bind(...where);
      const outer: typeof inner = {
        ...inner,
        send(data, to) {
          if (isFloor(data, FLOOR.granted)) wire.emit('grant', now());
          inner.send(data, to);
        },
      };
      inner.onMessage = (data, from) => arrived(data, () => outer.onMessage(data, from));
      return outer;
    },
    listen: (local, accept, ...rest) =>
      network.listen(
        local,
        (inner) => {
          const outer = { ...inner };
          inner.onData = (data) => arrived(data, () => outer.onData(data));
          inner.onClose = () => outer.onClose();
          accept(outer);
        },
        ...rest,
      ),
  };
}

interface Press {
  readonly toRequest: number;
  readonly toGoAhead: number;
}

async function pressOnce(radio: RadioProgram, line: Duplex, wire: EventEmitter): Promise<Press> {
  const timeOf = async (event: string): Promise<number> => (await inTime(once(wire, event), () => event))[0];
  await sleep(REST_MS);
  const moments = Promise.all([timeOf('request'), timeOf('grant'), timeOf('started')]);
  const edge = now();
  line.write(Uint8Array.of(1));
  const [request, grant, goAhead] = await moments;
  line.write(Uint8Array.of(0));
  await radio.reaches(({ floor }) => floor === 'talking');
  await radio.reaches(({ floor }) => floor === 'idle');
  if (goAhead < grant) throw new Error('The speaker was started before the grant.');
  return { toRequest: request - edge, toGoAhead: goAhead - grant };
}

function rowOf(which: string, presses: Press[]): Row {
  const totals = presses.map(({ toRequest, toGoAhead }) => toRequest + toGoAhead);
  const [toRequest, toGoAhead] = [
    presses.map((press) => press.toRequest),
    presses.map((press) => press.toGoAhead),
  ];
  const p99 = percentile(totals, 0.99);
  return {
    measure: `Client's share of access, ${which}, ${presses.length < 100 ? 'worst' : 'p99'} of ${presses.length}`,
    ours: `${p99.toFixed(1)} ms (medians: ${median(toRequest).toFixed(1)} to the request, ${median(toGoAhead).toFixed(1)} to the go-ahead)`,
    peer: '3GPP: 300 ms for the whole system',
    target: 'under 5 ms',
    met: p99 < 5,
    samples: { toRequest, toGoAhead },
  };
}

async function measure(): Promise<Row[]> {
  const wire = new EventEmitter();
  const platform = systemPlatform(silentLog);
  const lab = await Lab.start(
    { ...platform, network: tapped(platform.network, wire) },
    { ...parseLabConfig(LAB_TOML, 'lab.toml'), listen: { address: '127.0.0.1', port: 0 } },
  );
  const proxy = `sip:${formatEndpoint(lab.endpoint)}`;
  const chip = join(scratch(), 'gpiochip');
  writeFileSync(chip, '');
  // It stands for a radio elsewhere, so it must not take the talker's core.
  const listener = await new RadioProgram(
    radioToml('bob', proxy, { audio: { capture: 'none', playback: 'none' } }),
    { priority: 'service' },
  ).connect();
  const [cold, first, later]: [Press[], Press[], Press[]] = [[], [], []];

  for (let start = 0; start < STARTS; start++) {
    const radio = await new RadioProgram(
      radioToml('alice', proxy, { audio: HELD_CARD, button: [{ chip, line: 'PTT' }] }),
      {
        nodeOptions: ['--require', join(root, '.cache/bench/probe.cjs')],
      },
    ).connect();
    const line = radio.child.stdio[3] as Duplex;
    createInterface(line).on('line', (text) => {
      const [what = '', at] = text.split(' ');
      wire.emit(what, Number(at));
    });
    // The tone that says it is in service must be over.
    await sleep(600);
    for (let call = 0; call < CALLS_A_START; call++) {
      (call === 0 ? cold : first).push(await pressOnce(radio, line, wire));
      later.push(await pressOnce(radio, line, wire));
      await radio.leave();
      await listener.reaches((status) => status.call === null);
    }
    await radio.stop();
  }
  await stopAll(listener);
  lab.close();
  return [
    rowOf('press in a call', later),
    rowOf('first press of a call', first),
    rowOf('first press after start', cold),
  ];
}

export const press = (): Promise<Row[]> => inRealTime(measure);
