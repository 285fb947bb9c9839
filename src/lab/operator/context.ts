import type { Platform } from '../../common/platform.ts';
import type { LabOptions, OperatorOptions } from '../options.ts';

/** What the identity server and the document server share. The options change when the lab is reconfigured. */
export interface OperatorContext {
  readonly platform: Platform;
  options: LabOptions & { readonly operator: OperatorOptions };
  /** Such as `https://127.0.0.1:8443`. */
  origin: string;
}

export const PATHS = {
  discovery: '/.well-known/openid-configuration',
  keys: '/idms/keys',
  authorise: '/idms/authorize',
  login: '/idms/login',
  token: '/idms/token',
  revoke: '/idms/revoke',
  initialConfiguration: '/ue-init.xml',
  xcapRoot: '/xcap-root/',
} as const;
