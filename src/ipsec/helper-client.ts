import { connect } from 'node:net';
import { codeOf, UserError } from '../common/errors.ts';
import { printable } from '../common/printable.ts';
import { type IpsecSession, type OpenIpsec, PROTOCOL_VERSION } from './associations.ts';
import { readLines } from './lines.ts';

const ANSWER_MS = 15_000;

function explain(path: string, code: string | undefined): UserError {
  if (code === 'EACCES')
    return new UserError(
      `This user may not use the IPsec helper at ${path}.`,
      'Name the user in its --user.',
    );
  return new UserError(
    `The IPsec helper does not answer at ${path} (${code ?? 'it hung up'}).`,
    'Start "talkburst ipsec-helper" as root, or correct sim.ipsec_socket.',
  );
}

/** The radio's end of the helper's socket. A reply is "ok", or a sentence that says what is wrong. */
export const helperAt =
  (path: string): OpenIpsec =>
  async (lost) => {
    const socket = connect({ path });
    const waiting: ((error?: UserError) => void)[] = [];
    let cause: string | undefined;
    let inUse = false;
    const ask = (request: object): Promise<void> =>
      new Promise((resolve, reject) => {
        if (socket.destroyed) return reject(explain(path, cause));
        waiting.push((error) => (error ? reject(error) : resolve()));
        socket.write(`${JSON.stringify({ version: PROTOCOL_VERSION, ...request })}\n`);
        socket.setTimeout(ANSWER_MS);
      });
    readLines(socket, (line) => {
      waiting.shift()?.(line === 'ok' ? undefined : new UserError(printable(line)));
      if (waiting.length === 0) socket.setTimeout(0);
    });
    socket.on('timeout', () => socket.destroy(Object.assign(new Error(), { code: 'ETIMEDOUT' })));
    socket.on('error', (error) => {
      cause = codeOf(error);
    });
    socket.on('close', () => {
      for (const settle of waiting.splice(0)) settle(explain(path, cause));
      if (inUse) lost();
    });
    const session: IpsecSession = {
      add: (associations) => ask({ action: 'add', associations }),
      remove: (spiC) => void ask({ action: 'remove', spiC }).catch(() => {}),
      close() {
        inUse = false;
        socket.destroy();
      },
    };
    try {
      await ask({ action: 'check' });
    } catch (error) {
      session.close();
      throw error;
    }
    inUse = true;
    return session;
  };
