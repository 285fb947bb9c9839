import type { Dialect } from '../dialect.ts';
import { explainOutcome } from '../refusal.ts';
import { mcpttCalls } from './calls.ts';
import { mcpttEmergency, mcpttMessages } from './emergency.ts';
import { mcpttFloor, mcpttSdp } from './floor.ts';
import type { McpttProfile } from './profile.ts';
import { mcpttService } from './service.ts';
import { mcpttSession } from './session.ts';
import { mcpttWarning } from './warnings.ts';

/** 3GPP MCPTT: TS 24.379 and TS 24.380. */
export const mcpttDialect = (profile: McpttProfile): Dialect => ({
  name: 'mcptt',
  userId: profile.mcpttId,
  product: profile.software,
  floor: mcpttFloor,
  sdp: mcpttSdp,
  service: mcpttService(profile),
  session: mcpttSession(profile),
  call: mcpttCalls(profile),
  message: mcpttMessages(profile),
  emergency: mcpttEmergency(profile),
  explain: (outcome) => explainOutcome(outcome, mcpttWarning),
});
