import { once } from 'node:events';
import { chownSync, lstatSync, mkdirSync, readFileSync, rmSync } from 'node:fs';
import { connect, createServer, type Server } from 'node:net';
import { dirname } from 'node:path';
import { codeOf, UserError } from '../../common/errors.ts';
import { stopSignal } from '../../common/stop-signal.ts';
import { Helper } from '../../ipsec/helper.ts';
import { linuxKernel } from '../../ipsec/kernel.ts';
import { createLog } from '../../station/log.ts';

/** The first descriptor that systemd hands to a service of a socket unit. */
const ACTIVATED = 3;

function userId(user: string): number {
  if (/^\d{1,9}$/.test(user)) return Number(user);
  const entries = readFileSync('/etc/passwd', 'utf8').split('\n');
  const id = entries.map((line) => line.split(':')).find(([name]) => name === user)?.[2];
  if (!id)
    throw new UserError(
      `There is no user ${JSON.stringify(user)}.`,
      "Give the radio's user by name or number.",
    );
  return Number(id);
}

async function isServed(path: string): Promise<boolean> {
  const socket = connect({ path });
  try {
    await once(socket, 'connect');
    return true;
  } catch {
    return false;
  } finally {
    socket.destroy();
  }
}

/** Only `user` can connect to it, and root. */
async function listenAt(server: Server, path: string, user: number): Promise<void> {
  if (await isServed(path)) throw new UserError(`A helper is already running at ${path}.`, 'Stop it first.');
  try {
    mkdirSync(dirname(path), { recursive: true, mode: 0o755 });
    if (lstatSync(path, { throwIfNoEntry: false })?.isSocket()) rmSync(path);
    process.umask(0o177);
    await once(server.listen({ path }), 'listening');
    chownSync(path, user, -1);
  } catch (error) {
    server.close();
    throw new UserError(
      `The helper cannot listen at ${path} (${codeOf(error)}).`,
      'Run it as root, or change --socket.',
    );
  }
}

export async function ipsecHelper(options: { socket: string; user: string }): Promise<void> {
  const user = userId(options.user);
  const log = createLog('info');
  const stopped = stopSignal();
  const server = createServer();
  if (process.env.LISTEN_PID === String(process.pid))
    await once(server.listen({ fd: ACTIVATED }), 'listening');
  else await listenAt(server, options.socket, user);
  const helper = new Helper(linuxKernel, user, log);
  server.on('connection', (socket) => helper.serve(socket));
  log.info({ user }, 'IPsec helper listening');

  await stopped;
  server.close();
  await helper.close();
  await log.flushed();
}
