import { mcpttDialect } from '../../dialect/mcptt/dialect.ts';
import type { McpttProfile } from '../../dialect/mcptt/profile.ts';
import { Uri } from '../../sip/messages/uri.ts';
import { type DialectFactory, profileOf } from './profile.ts';

export const mcpttProfileOf = (
  ...[{ account, mcptt }, clientId, credentials]: Parameters<DialectFactory>
): McpttProfile => ({
  ...profileOf(account, clientId),
  mcpttId: account.mcptt_id,
  sessionUri: Uri.parse(mcptt.session_uri),
  accessToken: credentials.accessToken,
  referForm: mcptt.refer_form,
  targetDialog: mcptt.target_dialog,
  groupRequestUri: mcptt.group_request_uri,
  rejoinBy: mcptt.rejoin_by,
  resourcePriorities: {
    normal: mcptt.resource_priority,
    'imminent-peril': mcptt.imminent_peril_resource_priority,
    emergency: mcptt.emergency_resource_priority,
  },
  emergencyFloorPriority: mcptt.emergency_floor_priority,
});

export const configuredMcptt: DialectFactory = (...given) => mcpttDialect(mcpttProfileOf(...given));
