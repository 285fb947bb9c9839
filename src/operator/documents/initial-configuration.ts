import type { XmlElement } from '../../common/xml.ts';
import {
  asCount,
  asName,
  asUri,
  attribute,
  booleanAt,
  durationAt,
  expectRoot,
  first,
  nameAt,
  uriAt,
} from './values.ts';

const TIMERS = ['T100', 'T101', 'T103', 'T104', 'T132'] as const;

/** TS 24.484 7.2. What the document lacks, or has in no usable form, is undefined. */
export interface InitialConfiguration {
  readonly name?: string;
  readonly domain?: string;
  readonly defaultProfile?: { readonly user: string; readonly index?: number };
  /** The floor participant's timers, in milliseconds. */
  readonly timers: { readonly [Name in (typeof TIMERS)[number]]?: number };
  readonly authorisationEndpoint?: string;
  readonly tokenEndpoint?: string;
  readonly oauthClientId?: string;
  readonly httpProxy?: string;
  readonly mutualTls: boolean;
  readonly kms?: string;
  /** The XCAP roots. Each ends in a slash. */
  readonly cmsRoot?: string;
  readonly gmsRoot?: string;
  /** Public service identities. Each is a SIP URI. */
  readonly gmsPsi?: string;
  readonly mcpttPsi?: string;
  readonly mcdataPsi?: string;
  readonly apn: { readonly sip?: string; readonly documents?: string; readonly signIn?: string };
  readonly integrityProtection?: boolean;
  readonly confidentialityProtection?: boolean;
}

const only = (scheme: RegExp, uri: string | undefined) => (uri && scheme.test(uri) ? uri : undefined);

export function readInitialConfiguration(root: XmlElement): InitialConfiguration {
  expectRoot(root, 'mcptt-UE-initial-configuration');
  const url = (path: string) => only(/^https?:\/\//i, uriAt(root, `on-network/${path}`));
  const psi = (path: string) => only(/^sips?:/i, uriAt(root, `on-network/${path}`));
  const xcapRoot = (server: string) =>
    (url(`${server}-XCAP-root-URI`) ?? url(`App-Server-Info/${server}`))?.replace(/\/?$/, '/');
  const apn = (name: string) => nameAt(root, `on-network/HPLMN|HPLM/service/${name}-to-con-ref`);
  const profile = first(root, 'Default-user-profile');
  const user = asUri(attribute(profile, 'User-ID'));
  return {
    name: nameAt(root, 'name'),
    domain: asName(attribute(root, 'domain')),
    defaultProfile: user ? { user, index: asCount(attribute(profile, 'user-profile-index')) } : undefined,
    timers: Object.fromEntries(
      TIMERS.map((name) => [name, durationAt(root, `on-network/Timers/${name}`)]).filter(([, ms]) => ms),
    ),
    authorisationEndpoint: url('App-Server-Info/idms-auth-endpoint'),
    tokenEndpoint: url('App-Server-Info/idms-token-endpoint'),
    oauthClientId: ['on-network', 'on-network/App-Server-Info', 'on-network/MCPTT-Service-Details']
      .map((parent) => nameAt(root, `${parent}/Idm-Client-Id`))
      .find(Boolean),
    httpProxy: url('App-Server-Info/http-proxy'),
    mutualTls:
      booleanAt(root, 'on-network/App-Server-Info/tls-tunnel-auth-method/mutual-authentication') ?? false,
    kms: url('App-Server-Info/kms'),
    cmsRoot: xcapRoot('cms'),
    gmsRoot: xcapRoot('gms'),
    gmsPsi: psi('GMS-URI'),
    mcpttPsi: psi('MCPTT-Service-Details/Server-URI'),
    mcdataPsi: psi('MCData-Service-Details/Server-URI'),
    apn: { sip: apn('MCPTT'), documents: apn('MC-common-core'), signIn: apn('MC-ID') },
    integrityProtection: booleanAt(root, 'on-network/integrity-protection-enabled'),
    confidentialityProtection: booleanAt(root, 'on-network/confidentiality-protection-enabled'),
  };
}
