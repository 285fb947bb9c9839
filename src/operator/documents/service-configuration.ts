import type { XmlElement } from '../../common/xml.ts';
import { booleanAt, durationAt, expectRoot, first, limitAt, nameAt } from './values.ts';

/** TS 24.484 8.4. Durations are in milliseconds. */
export interface ServiceConfiguration {
  /** Whole values of Resource-Priority, such as `mcpttp.15`. */
  readonly resourcePriority: {
    readonly emergency?: string;
    readonly imminentPeril?: string;
    readonly normal?: string;
  };
  readonly transmitLimitMs?: number;
  readonly transmitWarningMs?: number;
  readonly privateCall: {
    readonly hangMs?: number;
    readonly maxWithFloorControlMs?: number;
    readonly maxWithoutFloorControlMs?: number;
  };
  readonly adhocCalls: boolean;
  readonly maxAdhocParticipants?: number;
  /** As written. The schema's default is true, but servers that protect nothing leave them out too. */
  readonly integrityProtection?: boolean;
  readonly confidentialityProtection?: boolean;
}

/** RFC 4412 3.1. */
const R_VALUE = /^[\w!%*+`'~-]+\.[\w!%*+`'~-]+$/;

function readPriority(element: XmlElement | undefined): string | undefined {
  const parts = ['namespace', 'priority'].map((part) => nameAt(element, `resource-priority-${part}`));
  return [parts.join('.'), element?.ownText.trim().slice(0, 64)].find((value) => R_VALUE.test(value ?? ''));
}

export function readServiceConfiguration(root: XmlElement): ServiceConfiguration {
  expectRoot(root, 'service-configuration-info');
  const params = first(root, 'service-configuration-params') ?? root;
  const priority = (kind: string) => readPriority(first(params, `on-network/${kind}-resource-priority`));
  const duration = (path: string) => durationAt(params, `on-network/${path}`);
  return {
    resourcePriority: {
      emergency: priority('emergency'),
      imminentPeril: priority('imminent-peril'),
      normal: priority('normal'),
    },
    transmitLimitMs: duration('transmit-time/time-limit'),
    transmitWarningMs: duration('transmit-time/time-warning'),
    privateCall: {
      hangMs: duration('private-call/hang-time'),
      maxWithFloorControlMs: duration('private-call/max-duration-with-floor-control'),
      maxWithoutFloorControlMs: duration('private-call/max-duration-without-floor-control'),
    },
    adhocCalls: booleanAt(params, 'on-network/adhoc-group-call/allow-adhoc-group-call-support') ?? false,
    maxAdhocParticipants: limitAt(params, 'on-network/adhoc-group-call/max-no-participants'),
    integrityProtection: booleanAt(params, 'on-network/signalling-protection/integrity-protection'),
    confidentialityProtection: booleanAt(
      params,
      'on-network/signalling-protection/confidentiality-protection',
    ),
  };
}
