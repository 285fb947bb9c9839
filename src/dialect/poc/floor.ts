import type { FloorProtocol } from '../floor.ts';
import { readApps, writeApp } from '../rtcp-app.ts';
import { type SdpForms, splitParameters, wholeNumber } from '../sdp/description.ts';
import { PREEMPTIVE } from './constants.ts';
import type { DispatchBits } from './profile.ts';
import { APP_NAME, readTbcp, writeTbcp } from './tbcp.ts';

export const pocFloor = (release: 1 | 2, bits: DispatchBits): FloorProtocol => ({
  rules: {
    request: { ms: 1000, sends: 4 },
    release: { ms: 1000, sends: 4 },
    query: { ms: 1000, sends: 4 },
    endOfSpeechMs: 4000,
    acceptGrantMs: 2000,
    overtakingMs: 0,
    preemptivePriority: PREEMPTIVE,
    // Architecture 1.0 9.3.2.1.1 starts a call with the talker's name alone. This outlasts one repeat of Connect.
    connectOptionalMs: release === 1 ? 1200 : undefined,
  },
  encode: (message, ssrc) => writeApp({ ...writeTbcp(message, bits), ssrc }),
  decode: (datagram) =>
    readApps(datagram).flatMap((packet) => (packet.name === APP_NAME && readTbcp(packet, bits)) || []),
});

export const pocSdp = (release: 1 | 2): SdpForms => ({
  floorFormat: 'TBCP',
  mandatoryCodec: 'AMR',
  maxptime: 400,
  namesSpeech: release === 2,
  labels: release === 2,
  offered: { timestamps: true, multimedia: release === 2 },

  writeFloor: (floor) =>
    [
      floor.queueing && 'queuing=1',
      // Priority and time matter only in a queue.
      floor.queueing && floor.priority !== undefined && `tb_priority=${Math.min(floor.priority, PREEMPTIVE)}`,
      floor.queueing && floor.timestamps && 'timestamp=1',
      floor.granted && 'tb_granted=1',
      floor.multimedia && 'multimedia=1',
    ]
      .filter(Boolean)
      .join('; '),

  readFloor(text) {
    const parameters = splitParameters(text, /[;\s]+/);
    const on = (name: string): boolean => parameters.get(name) === '1';
    return {
      queueing: on('queuing'),
      priority: wholeNumber(parameters.get('tb_priority') ?? parameters.get('priority'), PREEMPTIVE),
      timestamps: on('timestamp'),
      granted: on('tb_granted'),
      multimedia: on('multimedia'),
    };
  },
});
