import type { EventRequest } from '../../sip/dialogs/event-request.ts';
import type { Uri } from '../../sip/messages/uri.ts';
import { resourceList } from '../bodies/resource-lists.ts';
import { CONTACT_TAGS, PREFERRED_SERVICE } from './constants.ts';
import { mcpttInfo } from './info.ts';
import { bareFrom, type McpttProfile } from './profile.ts';

export const XCAP_DIFF = 'application/xcap-diff+xml';

/** Subscribes to changes of documents (RFC 5875). @param paths below the XCAP root. One that ends in `/` is a folder. */
export const watchDocuments = (
  profile: McpttProfile,
  server: Uri,
  paths: readonly string[],
): EventRequest => ({
  uri: server,
  from: bareFrom(profile),
  event: 'xcap-diff',
  seconds: 3600,
  tags: CONTACT_TAGS,
  headers: [PREFERRED_SERVICE, ['Accept', XCAP_DIFF]],
  // Read at each refresh, which then has the latest token.
  get parts() {
    const info = mcpttInfo({ accessToken: profile.accessToken?.(), clientId: profile.clientId });
    return [info, resourceList(paths.map((uri) => ({ uri })))];
  },
});
