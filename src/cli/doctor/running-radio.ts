import { setTimeout as delay } from 'node:timers/promises';
import type { RadioConfig } from '../../config/radio-config.ts';
import { ControlConnection, controlUrl } from '../../control/client.ts';
import { storedToken } from '../../station/control-token.ts';

const TIMEOUT_MS = 3000;

export interface RunningRadio {
  readonly service: string;
  readonly problem?: { readonly message: string } | null;
  readonly operator?: { readonly problem: { readonly step: string; readonly message: string } | null } | null;
}

/** The status of the radio that runs here with this configuration, if its control API can tell. */
export async function runningRadio({ control, state_dir }: RadioConfig): Promise<RunningRadio | undefined> {
  const token = control.token ?? storedToken(state_dir);
  if (control.listen === 'none' || !token) return undefined;
  const connection = await ControlConnection.open(controlUrl(control.listen), token).catch(() => undefined);
  try {
    const status = connection?.call('status').catch(() => undefined);
    return (await Promise.race([status, delay(TIMEOUT_MS, undefined, { ref: false })])) as
      | RunningRadio
      | undefined;
  } finally {
    connection?.close();
  }
}
