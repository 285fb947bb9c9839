import { Duplex } from 'node:stream';
import type { Connection } from '../../common/network.ts';

/** What `node:http` asks of a socket beyond a stream. Time limits are kept on the handed-in clock instead. */
const SOCKET_METHODS = ['setTimeout', 'setKeepAlive', 'setNoDelay', 'ref', 'unref'];

/** A connection as a stream, on which `node:http` can be a client or a server. */
export function streamOf(connection: Connection): Duplex {
  const stream = new Duplex({
    allowHalfOpen: false,
    read() {},
    write(data: Buffer, _, done) {
      connection.write(data);
      done();
    },
    destroy(error, done) {
      connection.close();
      done(error);
    },
  });
  connection.onData = (data) => stream.destroyed || stream.push(data);
  connection.onClose = (code) =>
    code ? stream.destroy(Object.assign(new Error(code), { code })) : stream.push(null);
  return Object.assign(stream, Object.fromEntries(SOCKET_METHODS.map((name) => [name, () => stream])));
}
