import type { Platform } from '../common/platform.ts';
import type { UserAgent } from '../sip/user-agent.ts';
import type { Directory } from './directory.ts';
import type { Tokens } from './operator/tokens.ts';
import type { LabOptions } from './options.ts';

/** What every part of the lab shares. The controlling and the participating function each add to it. */
export interface LabContext {
  readonly platform: Platform;
  /** Replaced when the lab is reconfigured. */
  options: LabOptions;
  readonly agent: UserAgent;
  readonly directory: Directory;
  /** Those of the identity server, if there is one. */
  readonly tokens?: Tokens;
  /** The media ports that are open. */
  readonly ports: Set<{ close(): void }>;
}
