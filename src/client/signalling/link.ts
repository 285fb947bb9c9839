import { codeOf, messageOf } from '../../common/errors.ts';
import type { Platform } from '../../common/platform.ts';
import type { SrtpPolicy } from '../../common/srtp-policy.ts';
import type { CallPriority } from '../../dialect/call.ts';
import type { Dialect, PublishedSettings, Received, Wishes } from '../../dialect/dialect.ts';
import { RefusedError } from '../../dialect/refusal.ts';
import type { Credentials } from '../../sip/digest.ts';
import type { Address } from '../../sip/messages/address.ts';
import type { Uri } from '../../sip/messages/uri.ts';
import { type Hop, protocolOf, SIP_PORT } from '../../sip/transport/hop.ts';
import { Transport } from '../../sip/transport/transport.ts';
import { UserAgent } from '../../sip/user-agent.ts';
import type { Report } from '../events.ts';

export interface LinkOptions {
  readonly identity: Address;
  readonly credentials?: Credentials;
  readonly proxy: Uri;
  /** 0 lets the kernel choose. */
  readonly localPort: number;
  readonly registrationSeconds: number;
  readonly sessionSeconds: number;
  /** 0 sends none. */
  readonly keepAliveSeconds: number;
  readonly srtp: SrtpPolicy;
}

/** Packets that were dropped as unreadable, or as a stranger's. */
export interface Dropped {
  sip: number;
  floor: number;
  speech: number;
}

/** What all signalling shares while the radio has a way to its server. */
export interface Link {
  readonly platform: Platform;
  readonly dialect: Dialect;
  readonly options: LinkOptions;
  readonly agent: UserAgent;
  /** Each open bearer, for its figures. One that closes adds its own to `dropped`. */
  readonly bearers: Set<{ readonly dropped: Omit<Dropped, 'sip'>; keepAlive(): void; close(): void }>;
  readonly dropped: Dropped;
  wishes(): Wishes;
  settings(): PublishedSettings;
  /** The user's own emergency. */
  priority(): Exclude<CallPriority, 'normal'> | undefined;
  /** A MESSAGE about emergencies or location, which outlast a link. */
  heard(message: Received): void;
  report: Report;
}

const METHODS = ['INVITE', 'ACK', 'CANCEL', 'BYE', 'UPDATE', 'NOTIFY', 'MESSAGE', 'INFO', 'OPTIONS'];
const EXTENSIONS = ['timer', 'replaces', 'norefersub', 'tdialog', 'answermode', 'pref', 'resource-priority'];

/** Looks the server up afresh and binds to the address that leads there. Throws `RefusedError`. */
export async function openAgent(
  platform: Platform,
  options: LinkOptions,
  product: string,
): Promise<UserAgent> {
  const { network } = platform;
  const { proxy: uri, identity, credentials, localPort } = options;
  try {
    const address = await network.resolve(uri.host);
    const proxy: Hop = { protocol: protocolOf(uri) ?? 'udp', address, port: uri.port ?? SIP_PORT };
    const transport = await Transport.open(platform, {
      address: await network.sourceAddress(proxy),
      port: localPort,
    });
    return new UserAgent(platform, transport, {
      identity,
      proxy,
      credentials,
      product,
      methods: METHODS,
      extensions: EXTENSIONS,
    });
  } catch (error) {
    const message =
      codeOf(error) === 'EADDRINUSE'
        ? `Port ${localPort} is in use. Stop the program that has it, or change account.local_port.`
        : `There is no way to ${uri.host} (${codeOf(error) ?? messageOf(error)}). Check the network and account.proxy.`;
    throw new RefusedError('unreachable', message);
  }
}
