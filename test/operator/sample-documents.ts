// One document of each kind, in forms that the schemas do not allow and that servers send all the same.
import { readGroup } from '../../src/operator/documents/group.ts';
import { readInitialConfiguration } from '../../src/operator/documents/initial-configuration.ts';
import { readServiceConfiguration } from '../../src/operator/documents/service-configuration.ts';
import { readUeConfiguration } from '../../src/operator/documents/ue-configuration.ts';
import { readUserProfile } from '../../src/operator/documents/user-profile.ts';
import { readXcapDiff } from '../../src/operator/documents/xcap-diff.ts';

export const READERS = {
  initial: readInitialConfiguration,
  ue: readUeConfiguration,
  profile: readUserProfile,
  service: readServiceConfiguration,
  group: readGroup,
  diff: readXcapDiff,
};

export const SAMPLE_DOCUMENTS = {
  initial: `<i:mcptt-UE-initial-configuration xmlns:i="urn:3gpp:mcptt:mcpttUEinitConfig:2.0"><i:on-network>
    <i:CMS-XCAP-root-URI>
      https://cms.example.org/root </i:CMS-XCAP-root-URI>
    <i:Timers><i:T100>0</i:T100><i:T101> 2 </i:T101><i:T103>PT0.5S</i:T103><i:T104>soon</i:T104></i:Timers>
    <i:App-Server-Info><i:gms>https://gms.example.org/</i:gms><i:http-proxy/>
      <i:idms-token-endpoint>file:///etc/passwd</i:idms-token-endpoint></i:App-Server-Info>
    <i:integrity-protection-enabled>1</i:integrity-protection-enabled>
    <i:anyExt><i:anyExt><i:MCPTT-Service-Details><i:Server-URI>sip:pf@example.org</i:Server-URI>
    </i:MCPTT-Service-Details></i:anyExt></i:anyExt></i:on-network></i:mcptt-UE-initial-configuration>`,
  ue: `<mcptt-UE-configuration><on-network><IPv6Preferred>0</IPv6Preferred></on-network><common><MCPTT-Group-Call>
    <Max-Simul-Call-N4>3</Max-Simul-Call-N4><Max-Simul-Trans-N5>0</Max-Simul-Trans-N5><Prioritized-MCPTT-Group>
    <MCPTT-Group-Priority><group-priority-hierarchy>7</group-priority-hierarchy>
      <MCPTT-Group-ID>sip:fire@example.org</MCPTT-Group-ID></MCPTT-Group-Priority><MCPTT-Group-Priority/>
    </Prioritized-MCPTT-Group></MCPTT-Group-Call></common></mcptt-UE-configuration>`,
  profile: `<mcptt-user-profile xmlns:x="urn:vendor" XUI-URI="tel:+4930123" user-profile-index="2">
    <OffNetwork><MCPTTGroupInfo><entry><uri-entry>sip:direct@example.org</uri-entry></entry></MCPTTGroupInfo></OffNetwork>
    <OnNetwork><MCPTTGroupInfo><entry><display-name>Lösch&#10; zug</display-name>
      <uri-entry><![CDATA[sip:fire@example.org]]></uri-entry></entry></MCPTTGroupInfo>
      <MCPTTGroupInfo><entry uri="sip:ems@example.org"/><entry><uri-entry>sip:fire@example.org</uri-entry></entry>
      <entry><uri-entry>sip:a@b&#13;&#10;Route: x</uri-entry></entry><entry/></MCPTTGroupInfo></OnNetwork>
    <Common><MCPTT-group-call><EmergencyAlert><entry entry-info="UseCurrentlySelectedGroup"><uri-entry/></entry>
      </EmergencyAlert></MCPTT-group-call></Common><Pre-selected-indication/>
    <cp:ruleset><cp:rule><cp:actions><allow-private-call>0</allow-private-call>
      <x:allow-regroup>true</x:allow-regroup><allow-regroup>false</allow-regroup></cp:actions></cp:rule>
      <cp:rule><cp:actions><allow-private-call> TRUE </allow-private-call>
      <anyExt><allow-adhoc-group-call>1</allow-adhoc-group-call></anyExt></cp:actions></cp:rule></cp:ruleset>
    </mcptt-user-profile>`,
  service: `<service-configuration-info><service-configuration-params>
    <off-network><transmit-time><time-limit>PT5S</time-limit></transmit-time></off-network>
    <OnNetwork><transmit-time><time-limit>P0Y0M0DT0H1M30.000S</time-limit><time-warning>10</time-warning></transmit-time>
    <private-call><hang-time>P99Y</hang-time></private-call>
    <emergency-resource-priority>mcptt.0</emergency-resource-priority><normal-resource-priority>
    <resource-priority-namespace>a, b</resource-priority-namespace><resource-priority-priority>1</resource-priority-priority>
    </normal-resource-priority><signalling-protection><integrity-protection>true</integrity-protection>
    </signalling-protection></OnNetwork></service-configuration-params></service-configuration-info>`,
  group: `<group><list-service uri="sip:fire@example.org"><list>
    <entry uri="sip:a@example.org"><user-priority>999</user-priority><on-network-recvonly/></entry>
    <entry uri="sip:b@example.org"><on-network-recvonly>false</on-network-recvonly></entry></list>
    <invite-members>0</invite-members><on-network-disabled/>
    <on-network-regrouped temporary-MCPTT-group-ID="sip:all@example.org"/>
    <ruleset><rule><conditions><identity><one id="sip:a@example.org"/></identity></conditions>
      <actions><allow-MCPTT-emergency-call>true</allow-MCPTT-emergency-call></actions></rule>
    <rule><actions><allow-MCPTT-emergency-call>false</allow-MCPTT-emergency-call></actions></rule></ruleset>
    <mcdata-enhanced-status-operational-values><status id="3"><shortText><langText>On scene</langText></shortText>
    </status></mcdata-enhanced-status-operational-values></list-service></group>`,
  diff: `<d:xcap-diff xmlns:d="urn:ietf:params:xml:ns:xcap-diff" xcap-root="https://cms.example.org/">
    <d:document sel="https://cms.example.org/org.openmobilealliance.groups/global/byGroupID/sip%3Afire%40example.org"
      new-etag='W/"b2"'/><d:document sel="org.3gpp.mcptt.user-profile/users/sip:a@b/100%" previous-etag="a1"/>
    <d:element sel="org.3gpp.mcptt.service-config/global/index/~~/a/b"/><d:document/></d:xcap-diff>`,
};
