import type { Socket } from 'node:net';
import { LONGEST_LINE } from './associations.ts';

/** Hands over each whole line. A line that is too long ends the connection. */
export function readLines(socket: Socket, take: (line: string) => void): void {
  let rest = '';
  socket.setEncoding('utf8').on('data', (text: string) => {
    const lines = (rest + text).split('\n');
    if (lines.some(({ length }) => length > LONGEST_LINE)) return void socket.destroy();
    rest = lines.pop() ?? '';
    for (const line of lines) if (!socket.destroyed) take(line);
  });
}
