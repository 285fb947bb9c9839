import { addon } from './addon.ts';
import { isSystemError } from './system-error.ts';

/**
 * Tells the service manager a state such as `READY=1` or `WATCHDOG=1`, without ever waiting.
 * Returns false if there is no manager, or if it did not take the message.
 */
export function notifySystemd(state: string): boolean {
  const socket = process.env.NOTIFY_SOCKET;
  if (socket === undefined || !/^[/@]./.test(socket)) return false;
  try {
    addon().sendDatagram(socket, state);
    return true;
  } catch (error) {
    if (isSystemError(error)) return false;
    throw error;
  }
}
