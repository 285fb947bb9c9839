import type * as v from 'valibot';
import { optional } from 'valibot';
import type { Endpoint } from '../../common/network.ts';
import { choice, flag, integer, parsed, table, text } from '../../common/schema.ts';
import { ENDPOINT_ADVICE, readEndpoint, resourcePriority } from '../../config/values.ts';
import type { OperatorOptions } from '../options.ts';

export const USUAL_DOMAIN = 'example.org';
export const USUAL_CLIENT = { id: 'radio', redirectUri: 'http://127.0.0.1/cb' };

/** The web side's port for a lab that takes SIP at this one: 8443 for 5060, and any free one for any free one. */
export const webPortFor = (sipPort: number): number =>
  sipPort === 0 || sipPort + 3383 > 65_535 ? 0 : sipPort + 3383;

const hostName = parsed(
  (typed) =>
    /^[a-z\d.-]{1,253}$/i.test(typed) && URL.canParse(`https://${typed}`) ? typed.toLowerCase() : undefined,
  'is not a host name. Write it as "example.org".',
);

export const operatorTable = table({
  listen: optional(parsed(readEndpoint, ENDPOINT_ADVICE.replace('8700', '8443'))),
  host: optional(hostName),
  domain: optional(hostName, USUAL_DOMAIN),
  client_id: optional(text(), USUAL_CLIENT.id),
  redirect_uri: optional(
    parsed(
      (typed) => (URL.canParse(typed) ? typed : undefined),
      `is not a URL. Write it as "${USUAL_CLIENT.redirectUri}".`,
    ),
    USUAL_CLIENT.redirectUri,
  ),
  sign_in: optional(choice(['required', 'optional']), 'required'),
  token_seconds: optional(integer(1, 31_536_000), 3600),
  refresh_seconds: optional(integer(0, 31_536_000), 2_592_000),
  notify: optional(flag, true),
  emergency_resource_priority: optional(resourcePriority, 'mcpttp.15'),
  imminent_peril_resource_priority: optional(resourcePriority, 'mcpttp.10'),
  normal_resource_priority: optional(resourcePriority, 'mcpttp.0'),
});

export const operatorOptions = (
  written: v.InferOutput<typeof operatorTable>,
  sip: Endpoint,
): OperatorOptions => ({
  listen: written.listen ?? { address: sip.address, port: webPortFor(sip.port) },
  host: written.host,
  domain: written.domain,
  clientId: written.client_id,
  redirectUri: written.redirect_uri,
  signInRequired: written.sign_in === 'required',
  tokenSeconds: written.token_seconds,
  refreshSeconds: written.refresh_seconds,
  notify: written.notify,
  priorities: {
    emergency: written.emergency_resource_priority,
    imminentPeril: written.imminent_peril_resource_priority,
    normal: written.normal_resource_priority,
  },
});
