import type { LabContext } from '../context.ts';
import type { ServerDialect } from '../dialects/server-dialect.ts';
import type { UserPolicy } from '../options.ts';
import { Rejection } from '../rejection.ts';

/** 0 is no priority, and higher pre-empts lower. */
export const precedence = ({ options }: LabContext, priority: string | undefined): number =>
  options.resourcePriorities.indexOf(priority?.toLowerCase() ?? '') + 1;

export const mayHaveQoe = (policy: UserPolicy, profile: string): boolean =>
  profile === 'basic' || policy.qoe.includes(profile);

/**
 * Control Plane 7.3.1.2 steps 8 and 9.
 * @param mismatch how to refuse a priority without the government profile, which differs for a REFER
 */
export function authoriseQoe(
  context: LabContext,
  { policy, dialect }: { policy: UserPolicy; dialect: ServerDialect },
  priority: string | undefined,
  profile = 'basic',
  mismatch: 'qoe-mismatch' | 'qoe-not-authorised' = 'qoe-mismatch',
): void {
  if (priority !== undefined) {
    const wanted = precedence(context, priority);
    if (wanted === 0) throw new Rejection('unknown-priority');
    // In MCPTT the right goes with the emergency, and there are no profiles.
    if (dialect.name === 'mcptt') return;
    if (wanted > precedence(context, policy.resourcePriority))
      throw new Rejection('qoe-not-authorised', 'government');
    if (profile !== 'government') throw new Rejection(mismatch, 'government');
  }
  if (!mayHaveQoe(policy, profile)) throw new Rejection('qoe-not-authorised', profile);
}
