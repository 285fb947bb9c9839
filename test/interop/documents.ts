// An operator's documents, written apart from the lab's.
import { uriOf } from '../support/station.ts';

export const PATHS = {
  profile: (user) => `org.3gpp.mcptt.user-profile/users/${uriOf(user)}/mcptt-user-profile-1.xml`,
  service: 'org.3gpp.mcptt.service-config/global/service-config.xml',
  group: (uri) => `org.openmobilealliance.groups/global/byGroupID/${uri}`,
};

export const initialXml = ({ authorise, token }, root) => `<?xml version="1.0" encoding="UTF-8"?>
<mcptt-UE-initial-configuration xmlns="urn:3gpp:mcptt:mcpttUEinitConfig:1.0" domain="example.org"><on-network>
  <App-Server-Info>
    <idms-auth-endpoint>${authorise}</idms-auth-endpoint><idms-token-endpoint>${token}</idms-token-endpoint>
  </App-Server-Info>
  <GMS-URI>sip:gms@example.org</GMS-URI>
  <GMS-XCAP-root-URI>${root}</GMS-XCAP-root-URI><CMS-XCAP-root-URI>${root}</CMS-XCAP-root-URI>
  <anyExt><MCPTT-Service-Details><Server-URI>sip:ptt@example.org</Server-URI></MCPTT-Service-Details></anyExt>
</on-network></mcptt-UE-initial-configuration>`;

export const profileXml = (user, groups) => `<?xml version="1.0" encoding="UTF-8"?>
<mcptt-user-profile xmlns="urn:3gpp:mcptt:user-profile:1.0" XUI-URI="${uriOf(user)}" user-profile-index="1">
  <Status>true</Status><Pre-selected-indication/>
  <Common index="1"><UserAlias><alias-entry>Officer ${user}</alias-entry></UserAlias></Common>
  <OnNetwork index="1"><MCPTTGroupInfo>
    ${groups.map((uri) => `<entry><uri-entry>${uri}</uri-entry></entry>`).join('')}
  </MCPTTGroupInfo></OnNetwork>
</mcptt-user-profile>`;

export const groupXml = (uri, name) => `<?xml version="1.0" encoding="UTF-8"?>
<group xmlns="urn:oma:xml:poc:list-service" xmlns:m="urn:3gpp:ns:mcpttGroupInfo:1.0"><list-service uri="${uri}">
  <display-name>${name}</display-name><m:on-network-invite-members>true</m:on-network-invite-members>
</list-service></group>`;

export const SERVICE_XML = `<?xml version="1.0" encoding="UTF-8"?>
<service-configuration-info xmlns="urn:3gpp:ns:mcpttServiceConfig:1.0"><service-configuration-params domain="example.org">
  <on-network><transmit-time><time-limit>PT45S</time-limit></transmit-time></on-network>
</service-configuration-params></service-configuration-info>`;
