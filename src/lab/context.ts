import type { Platform } from '../common/platform.ts';
import type { ServerTransaction } from '../sip/transactions/server.ts';
import type { UserAgent } from '../sip/user-agent.ts';
import type { Conference } from './controlling/conference.ts';
import type { Directory } from './directory.ts';
import type { LabOptions } from './options.ts';
import type { MediaPort } from './participating/media-port.ts';
import type { UserSession } from './participating/user-session.ts';

/** What every part of the lab shares. */
export interface LabContext {
  readonly platform: Platform;
  readonly options: LabOptions;
  readonly agent: UserAgent;
  readonly directory: Directory;
  /** By the user part of the session identity. */
  readonly conferences: Map<string, Conference>;
  readonly ports: Set<MediaPort>;
  /** Takes a REFER or MESSAGE that came inside a session's dialog. */
  inDialog(session: UserSession, transaction: ServerTransaction): void;
}
