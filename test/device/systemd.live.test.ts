import { spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import { afterEach, expect, onTestFinished, test, vi } from 'vitest';
import { notifySystemd } from '../../src/device/systemd.ts';
import { scratchFolder } from './tools.ts';

const folder = scratchFolder();
afterEach(() => vi.unstubAllEnvs());

/** Node cannot bind a Unix datagram socket. This reads one message for each line that it is sent. */
const MANAGER = `
import socket, sys
manager = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
manager.bind(sys.argv[1].replace('@', '\\0'))
print('bound', flush=True)
for _ in sys.stdin: print(manager.recv(4096), flush=True)
`;

async function startManager(address: string) {
  const manager = spawn('python3', ['-c', MANAGER, address]);
  onTestFinished(() => void manager.kill());
  const lines = createInterface(manager.stdout)[Symbol.asyncIterator]();
  expect((await lines.next()).value).toBe('bound');
  vi.stubEnv('NOTIFY_SOCKET', address);
  return async () => {
    manager.stdin.write('\n');
    return (await lines.next()).value;
  };
}

test.each([
  ['a path', `${folder}/notify`],
  ['an abstract name', `@${folder}/notify`],
])('a state reaches a manager at %s', async (_, address) => {
  const receive = await startManager(address);
  expect(notifySystemd('READY=1\nSTATUS=In service')).toBe(true);
  expect(await receive()).toBe("b'READY=1\\nSTATUS=In service'");
});

test('a manager that does not read holds nothing up', async () => {
  await startManager(`${folder}/deaf`);
  const taken = Array.from({ length: 5000 }, () => notifySystemd('WATCHDOG=1'));
  expect([taken[0], taken.at(-1)]).toEqual([true, false]);
});

test('without a manager it is false', () => {
  for (const address of [undefined, '', 'relative', `${folder}/absent`, `${folder}/${'x'.repeat(200)}`]) {
    vi.stubEnv('NOTIFY_SOCKET', address);
    expect(notifySystemd('READY=1')).toBe(false);
  }
});
