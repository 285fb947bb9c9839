import { demands } from '../../dialect/headers.ts';
import { FEATURE_TAG } from '../../dialect/mcptt/constants.ts';
import type { SipRequest } from '../../sip/messages/message.ts';
import { mcpttServer, namesMcptt } from './mcptt.ts';
import { poc1Server, poc2Server } from './poc.ts';
import { hasTag, type ServerDialect } from './server-dialect.ts';

/** The lab speaks every dialect at once, and tells them apart by service, tags and release token. */
export function recognise({ headers, contact }: SipRequest): ServerDialect {
  if (namesMcptt(headers) || demands(headers, FEATURE_TAG) || hasTag(contact, FEATURE_TAG))
    return mcpttServer;
  return /^PoC-client\/OMA1\./i.test(headers.get('User-Agent') ?? '') ? poc1Server : poc2Server;
}
