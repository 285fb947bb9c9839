import type { FloorProtocol } from '../floor.ts';
import { readApps, writeApp } from '../rtcp-app.ts';
import { type SdpForms, splitParameters, wholeNumber } from '../sdp/description.ts';
import { readCallMessage, writeCallMessage } from './call-messages.ts';
import { readFloorMessage, writeFloorMessage } from './floor-messages.ts';

export const mcpttFloor: FloorProtocol = {
  // TS 24.380 11.1.1 and 11.2.1
  rules: {
    request: { ms: 1000, sends: 3 },
    release: { ms: 1000, sends: 3 },
    query: { ms: 1000, sends: 3 },
    endOfSpeechMs: 4000,
    acceptGrantMs: 2000,
    overtakingMs: 1000,
  },

  encode(message, ssrc) {
    if (message.type === 'connect' || message.type === 'disconnect') {
      return writeApp({ ...writeCallMessage(message), ssrc });
    }
    const ofCall = message.type === 'ack' && (message.of === 'connect' || message.of === 'disconnect');
    return writeApp({ ...(ofCall ? writeCallMessage(message) : writeFloorMessage(message)), ssrc });
  },

  decode: (datagram) =>
    readApps(datagram).flatMap((packet) => {
      if (packet.name === 'MCPT') return readFloorMessage(packet) ?? [];
      return (packet.name === 'MCPC' && readCallMessage(packet)) || [];
    }),
};

/** TS 24.380 12.1.2 */
export const mcpttSdp: SdpForms = {
  floorFormat: 'MCPTT',
  mandatoryCodec: 'AMR-WB',
  maxptime: 240,
  namesSpeech: true,
  labels: false,
  offered: {},

  writeFloor: (floor) =>
    [
      floor.queueing && 'mc_queueing',
      floor.priority !== undefined && `mc_priority=${floor.priority}`,
      floor.granted && 'mc_granted',
      floor.implicitRequest && 'mc_implicit_request',
      floor.noFloorControl && 'mc_no_floor_ctrl',
      floor.rtpSsrc !== undefined && `mc_ssrc=${floor.rtpSsrc}`,
      floor.floorSsrc !== undefined && `mc_floor_ssrc=${floor.floorSsrc}`,
    ]
      .filter(Boolean)
      .join(';'),

  readFloor(text) {
    // The grammar says ":" and the examples say ";".
    const parameters = splitParameters(text, /[;:\s]+/);
    return {
      queueing: parameters.has('mc_queueing'),
      priority: wholeNumber(parameters.get('mc_priority'), 255),
      granted: parameters.has('mc_granted'),
      implicitRequest: parameters.has('mc_implicit_request'),
      noFloorControl: parameters.has('mc_no_floor_ctrl'),
      rtpSsrc: wholeNumber(parameters.get('mc_ssrc'), 2 ** 32 - 1),
      floorSsrc: wholeNumber(parameters.get('mc_floor_ssrc'), 2 ** 32 - 1),
    };
  },
};
