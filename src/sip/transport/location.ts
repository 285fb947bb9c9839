import { isIP } from 'node:net';
import { codeOf } from '../../common/errors.ts';
import type { ServiceRecord } from '../../common/network.ts';
import type { Platform } from '../../common/platform.ts';
import type { Random } from '../../common/random.ts';
import type { Uri } from '../messages/uri.ts';
import { type Hop, type Protocol, protocolOf, SIP_PORT, SIP_TLS_PORT } from './hop.ts';

/** One place where a SIP server may be. The lower its SRV `priority`, the more it is preferred. */
interface Location extends Hop {
  readonly priority: number;
}

const SERVICES: Record<Protocol, string> = { udp: '_sip._udp', tcp: '_sip._tcp', tls: '_sips._tcp' };
const NO_RECORDS = ['ENOTFOUND', 'ENODATA'];
/** More would only delay the backup server. */
const MOST_LOCATIONS = 8;

/** By priority, and within one by a draw in proportion to weight (RFC 2782). */
function drawn(records: readonly ServiceRecord[], random: Random): ServiceRecord[] {
  // The least of such exponential draws falls to each record as often as its share of the weight.
  const lots = records.map((record) => ({ record, lot: -Math.log(1 - random()) / (record.weight || 0.01) }));
  return lots
    .sort((a, b) => a.record.priority - b.record.priority || a.lot - b.lot)
    .map(({ record }) => record);
}

async function bySrv(
  { network, random }: Platform,
  name: string,
  protocol: Protocol,
  sure: boolean,
): Promise<Location[]> {
  const none = (error: unknown): never[] => {
    if (sure && !NO_RECORDS.includes(codeOf(error) ?? '')) throw error;
    return [];
  };
  const records = await network.services(`${SERVICES[protocol]}.${name}`).catch(none);
  const offered = records.filter(({ name, port }) => port > 0 && name !== '' && name !== '.');
  const found = drawn(offered, random)
    .slice(0, MOST_LOCATIONS)
    .map(async ({ name, port, priority }) =>
      (await network.resolve(name).catch(none)).map((address) => ({ protocol, address, port, priority })),
    );
  return (await Promise.all(found)).flat();
}

/**
 * RFC 3263 4, without NAPTR: in the order to try them. Throws the resolver's error if there is none.
 * @param sure a query that goes unanswered is an error too, for a caller with an earlier answer to fall back on
 */
export async function locate(platform: Platform, uri: Uri, sure = false): Promise<Location[]> {
  const { host, port } = uri;
  const asked = protocolOf(uri);
  if (port === undefined && !isIP(host) && host.toLowerCase() !== 'localhost') {
    const protocols: Protocol[] = asked ? [asked] : ['udp', 'tcp'];
    const each = await Promise.all(protocols.map((protocol) => bySrv(platform, host, protocol, sure)));
    const listed = each.find(({ length }) => length > 0);
    if (listed) return listed.slice(0, MOST_LOCATIONS);
  }
  const usual = {
    protocol: asked ?? 'udp',
    port: port ?? (asked === 'tls' ? SIP_TLS_PORT : SIP_PORT),
    priority: 0,
  };
  return (await platform.network.resolve(host))
    .slice(0, MOST_LOCATIONS)
    .map((address) => ({ ...usual, address }));
}
