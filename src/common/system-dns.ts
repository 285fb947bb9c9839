import type { Resolver } from 'node:dns/promises';
import { readFile } from 'node:fs/promises';
import { isIP } from 'node:net';

const DNS_TIMEOUTS = { timeout: 1500, tries: 2 };

/** Making a resolver reads files on the calling thread, so one is made and kept. */
let kept: Resolver | undefined;
let keptServers = '';

async function nameServers(): Promise<string[]> {
  const text = await readFile('/etc/resolv.conf', 'utf8').catch(() => '');
  const named = [...text.matchAll(/^[ \t]*nameserver[ \t]+([^\s#;]+)/gm)].map(([, address = '']) => address);
  const servers = named.filter((address) => isIP(address));
  return servers.length > 0 ? servers : ['127.0.0.1'];
}

/** A resolver for the name servers of this moment, which DHCP may have changed. Call it once at start-up. */
export async function currentResolver(): Promise<Resolver> {
  const [{ Resolver }, servers] = await Promise.all([import('node:dns/promises'), nameServers()]);
  if (kept && String(servers) === keptServers) return kept;
  keptServers = String(servers);
  // setServers drops the interface of a link-local address. Only resolv.conf can give that.
  if (!kept || keptServers.includes('%')) kept = new Resolver(DNS_TIMEOUTS);
  kept.cancel();
  if (!keptServers.includes('%')) kept.setServers(servers);
  return kept;
}
