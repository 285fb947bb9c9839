import { type Field, optional } from '../../sip/messages/headers.ts';
import type { CallPriority } from '../call.ts';
import type { McpttInfo } from './info.ts';
import type { McpttProfile } from './profile.ts';

/** @param was the priority that `normal` cancels. Absent flags say nothing, and false ones cancel. */
export function priorityFlags(priority: CallPriority | undefined, was?: CallPriority): McpttInfo {
  const subject = priority === 'normal' ? was : priority;
  const raised = priority !== 'normal';
  return subject === 'emergency'
    ? { emergency: raised }
    : subject === 'imminent-peril'
      ? { imminentPeril: raised }
      : {};
}

/** Emergency overrides imminent peril (TS 24.379 6.2.8.1). */
export function priorityOf({ emergency, imminentPeril }: McpttInfo): CallPriority | undefined {
  if (emergency || imminentPeril) return emergency ? 'emergency' : 'imminent-peril';
  return emergency === undefined && imminentPeril === undefined ? undefined : 'normal';
}

/** The values are the operator's to choose (6.2.8.1.15). */
export const resourcePriority = (
  { resourcePriorities }: McpttProfile,
  priority: CallPriority = 'normal',
): Field[] => optional('Resource-Priority', resourcePriorities[priority]);
