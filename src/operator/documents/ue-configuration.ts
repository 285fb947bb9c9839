import type { XmlElement } from '../../common/xml.ts';
import { all, booleanAt, countAt, distinct, expectRoot, limitAt, uriAt } from './values.ts';

/** TS 24.484 8.2. */
export interface UeConfiguration {
  /** N10. */
  readonly maxPrivateCalls?: number;
  /** N4. */
  readonly maxGroupCalls?: number;
  /** N5. */
  readonly maxTransmissions?: number;
  readonly groupPriorities: readonly { readonly uri: string; readonly priority: number }[];
  readonly ipv6Preferred?: boolean;
}

export function readUeConfiguration(root: XmlElement): UeConfiguration {
  expectRoot(root, 'mcptt-UE-configuration');
  const priorities = all(root, 'common/MCPTT-Group-Call/Prioritized-MCPTT-Group/MCPTT-Group-Priority');
  return {
    maxPrivateCalls: limitAt(root, 'common/private-call/Max-Simul-Call-N10'),
    maxGroupCalls: limitAt(root, 'common/MCPTT-Group-Call/Max-Simul-Call-N4'),
    maxTransmissions: limitAt(root, 'common/MCPTT-Group-Call/Max-Simul-Trans-N5'),
    groupPriorities: distinct(
      priorities.map((each) => {
        const uri = uriAt(each, 'MCPTT-Group-ID');
        const priority = countAt(each, 'group-priority-hierarchy');
        return uri && priority !== undefined ? { uri, priority } : undefined;
      }),
    ),
    ipv6Preferred: booleanAt(root, 'on-network/IPv6Preferred'),
  };
}
