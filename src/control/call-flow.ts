import { isoTime } from '../common/clock.ts';
import { formatEndpoint } from '../common/network.ts';
import { floorMessageIn, type Trace, type Traced } from '../trace/trace.ts';

/** One packet of the trace, as a line of a ladder diagram. */
export interface CallFlowStep {
  readonly id: number;
  /** ISO 8601, by the wall clock. */
  readonly time: string;
  readonly direction: 'in' | 'out';
  readonly protocol: 'sip' | 'floor';
  readonly transport: 'udp' | 'tcp';
  readonly peer: string;
  readonly summary: string;
  readonly bytes: number;
}

const FLOOR = ['Request', 'Granted', 'Taken', 'Deny', 'Release', 'Idle', 'Revoke'];
const QUEUE = { 8: 'Queue Position Request', 9: 'Queue Position' };
/** By the name and subtype of the RTCP APP packet. */
const NAMES = new Map<string, { title: string; subtypes: Partial<Record<number, string>> }>([
  ['MCPT', { title: 'Floor', subtypes: { ...FLOOR, ...QUEUE, 10: 'Ack' } }],
  ['MCPC', { title: 'Call', subtypes: ['Connect', 'Disconnect', 'Acknowledge'] }],
  ['PoC1', { title: 'TBCP', subtypes: { ...FLOOR, ...QUEUE, 7: 'Ack', 11: 'Disconnect', 15: 'Connect' } }],
]);
const LONGEST_SUMMARY = 80;

function floorSummary(data: Buffer): string {
  const message = floorMessageIn(data) ?? data;
  // The fifth bit only asks for an acknowledgement.
  const subtype = (message[0] ?? 0) & 0x0f;
  const known = NAMES.get(String.fromCharCode(...message.subarray(8, 12)));
  return known ? `${known.title} ${known.subtypes[subtype] ?? subtype}` : `RTCP APP ${subtype}`;
}

function sipSummary(data: Buffer): string {
  const text = data.toString();
  const status = /^SIP\/2\.0 (.*)/i.exec(text)?.[1]?.slice(0, LONGEST_SUMMARY);
  if (status === undefined) return /^\S*/.exec(text)?.[0].slice(0, LONGEST_SUMMARY) ?? '';
  return `${status} (${/^CSeq[ \t]*:[ \t]*\d+[ \t]+(\w{1,16})/im.exec(text)?.[1] ?? '?'})`;
}

export function callFlow(trace: Trace, after: number): CallFlowStep[] {
  const { epoch } = trace;
  return trace.packets
    .filter(({ id }) => id > after)
    .map(({ id, at, protocol, flow: { direction, transport, from, to }, data }) => ({
      id,
      time: isoTime(epoch + at),
      direction,
      protocol,
      transport,
      peer: formatEndpoint(direction === 'in' ? from : to),
      summary: protocol === 'sip' ? sipSummary(data) : floorSummary(data),
      bytes: data.length,
    }));
}

/** SIP as it is, and a floor packet in hexadecimal words. */
export const packetText = ({ protocol, data }: Traced): string =>
  protocol === 'sip' ? data.toString() : data.toString('hex').replace(/.{8}(?=.)/g, '$& ');
