import { isIP } from 'node:net';
import { Countdown } from '../../common/clock.ts';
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
/** The services of RFC 3263 4.1 that we speak. */
const NAPTR_SERVICES = new Map<string, Protocol>([
  ['SIP+D2U', 'udp'],
  ['SIP+D2T', 'tcp'],
  ['SIPS+D2T', 'tls'],
]);
const MOST_POINTERS = 4;
/** Some name servers leave NAPTR unanswered. A domain must keep its plain SRV records too, so they then serve. */
const NAPTR_GRACE_MS = 500;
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

const noneUnless =
  (sure: boolean) =>
  (error: unknown): never[] => {
    if (sure && !NO_RECORDS.includes(codeOf(error) ?? '')) throw error;
    return [];
  };

async function firstListed(lookUps: readonly Promise<Location[]>[]): Promise<Location[] | undefined> {
  return (await Promise.all(lookUps)).find(({ length }) => length > 0);
}

async function bySrv(
  { network, random }: Platform,
  name: string,
  protocol: Protocol,
  sure: boolean,
): Promise<Location[]> {
  const none = noneUnless(sure);
  const records = await network.services(name).catch(none);
  const offered = records.filter(({ name, port }) => port > 0 && name !== '' && name !== '.');
  const found = drawn(offered, random)
    .slice(0, MOST_LOCATIONS)
    .map(async ({ name, port, priority }) =>
      (await network.resolve(name).catch(none)).map((address) => ({ protocol, address, port, priority })),
    );
  return (await Promise.all(found)).flat();
}

/**
 * Whether TLS is used is the configuration's choice, and never a name server's to take away. A `sip:` address gets
 * it only where nothing else is offered, since the radio may not have been given that domain's authority.
 */
async function byNaptr(platform: Platform, uri: Uri, sure: boolean): Promise<Location[] | undefined> {
  const records = await platform.network.pointers(uri.host).catch(noneUnless(sure));
  const usable = records
    .toSorted((a, b) => a.order - b.order || a.preference - b.preference)
    .flatMap(({ flags, service, replacement }) => {
      const protocol = NAPTR_SERVICES.get(service.toUpperCase());
      return protocol && flags.toLowerCase() === 's' && replacement ? [{ protocol, replacement }] : [];
    });
  const secure = uri.scheme === 'sips' || usable.every(({ protocol }) => protocol === 'tls');
  return firstListed(
    usable
      .filter(({ protocol }) => (protocol === 'tls') === secure)
      .slice(0, MOST_POINTERS)
      .map(({ protocol, replacement }) => bySrv(platform, replacement, protocol, sure)),
  );
}

/** NAPTR comes first. SRV is asked beside it, so that a domain with no NAPTR costs no more time. */
async function byRecords(platform: Platform, uri: Uri, sure: boolean): Promise<Location[] | undefined> {
  const asked = protocolOf(uri);
  const protocols: Protocol[] = asked ? [asked] : ['udp', 'tcp'];
  const bySrvAlone = firstListed(
    protocols.map((protocol) => bySrv(platform, `${SERVICES[protocol]}.${uri.host}`, protocol, sure)),
  );
  if (uri.params.has('transport')) return bySrvAlone;
  const pointed = byNaptr(platform, uri, sure);
  const settled = Promise.allSettled([pointed]);
  const listed = await bySrvAlone;
  if (!listed) return pointed;
  const grace = new Countdown(platform.clock);
  const late = new Promise<[]>((resolve) => grace.start(NAPTR_GRACE_MS, () => resolve([])));
  const [result] = await Promise.race([settled, late]);
  grace.stop();
  return (result?.status === 'fulfilled' && result.value) || listed;
}

/**
 * RFC 3263 4: in the order to try them. Throws the resolver's error if there is none.
 * @param sure a query that goes unanswered is an error too, for a caller with an earlier answer to fall back on
 */
export async function locate(platform: Platform, uri: Uri, sure = false): Promise<Location[]> {
  const { host, port } = uri;
  const asked = protocolOf(uri);
  if (port === undefined && !isIP(host) && host.toLowerCase() !== 'localhost') {
    const listed = await byRecords(platform, uri, sure);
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
