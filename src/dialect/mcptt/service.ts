import { pocSettings } from '../bodies/poc-settings.ts';
import type { ServiceForms } from '../dialect.ts';
import { CONTACT_TAGS, FOR_EVER, PREFERRED_SERVICE } from './constants.ts';
import { mcpttInfo } from './info.ts';
import { PIDF, presence, readPresence } from './presence.ts';
import { bareFrom, type McpttProfile } from './profile.ts';

/** TS 24.379 7.2 and 9.2.1 */
export function mcpttService(profile: McpttProfile): ServiceForms {
  const { mcpttId, clientId } = profile;
  const aboutUs = {
    uri: profile.serviceUri,
    to: profile.uri,
    from: bareFrom(profile),
    seconds: FOR_EVER,
    headers: [PREFERRED_SERVICE],
  };
  return {
    registration: () => ({ tags: [...CONTACT_TAGS, `+sip.instance="<${clientId}>"`] }),

    settings({ answerMode, barring }) {
      const accessToken = profile.accessToken?.();
      const info = mcpttInfo(accessToken ? { accessToken, clientId } : { requestUri: mcpttId, clientId });
      const settings = pocSettings(clientId, {
        answerMode,
        barring: barring || undefined,
        profileIndex: profile.profileIndex,
      });
      return { ...aboutUs, event: 'poc-settings', parts: [info, settings] };
    },

    affiliation: {
      publish: (groups, id) => ({
        ...aboutUs,
        event: 'presence',
        parts: [
          mcpttInfo({ requestUri: mcpttId, clientId: profile.affiliatesByClientId ? clientId : undefined }),
          presence({ user: mcpttId, client: clientId, groups: groups.map((group) => ({ group })), id }),
        ],
      }),
      watch: () => ({
        ...aboutUs,
        event: 'presence',
        tags: CONTACT_TAGS,
        headers: [PREFERRED_SERVICE, ['Accept', PIDF]],
        parts: [mcpttInfo({ requestUri: mcpttId })],
      }),
      read: (notify) => readPresence(notify.parts, clientId),
    },
  };
}
