// The helper's socket and its checks. The kernel here only keeps the lines; test/guest runs them.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { UserError } from '../../src/common/errors.ts';
import { silentLog } from '../../src/common/log.ts';
import { Helper } from '../../src/ipsec/helper.ts';
import { helperAt } from '../../src/ipsec/helper-client.ts';
import { linuxKernel } from '../../src/ipsec/kernel.ts';
import { eventually, scratch } from '../support/processes.ts';

async function openPort(address) {
  const socket = createSocket(address.includes(':') ? 'udp6' : 'udp4').bind(0, address);
  await once(socket, 'listening');
  onTestFinished(() => void socket.close());
  return socket.address().port;
}

async function running(user = process.getuid()) {
  const run = vi.fn(async (_lines) => {});
  const helper = new Helper({ ...linuxKernel, run }, user, silentLog);
  const path = join(scratch(), 'socket');
  const server = createServer((socket) => helper.serve(socket)).listen(path);
  onTestFinished(() => helper.close().then(() => void server.close()));
  const lost = vi.fn();
  const session = await helperAt(path)(lost);
  run.mockClear();
  const local = {
    address: '127.0.0.1',
    spiC: 300,
    spiS: 301,
    portC: await openPort('127.0.0.1'),
    portS: await openPort('127.0.0.1'),
  };
  const remote = { address: '127.0.0.2', spiC: 400, spiS: 401, portC: 6200, portS: 6100 };
  const valid = {
    local,
    remote,
    algorithms: 'hmac-sha-1-96/aes-cbc',
    ck: 'c'.repeat(32),
    ik: 'd'.repeat(32),
  };
  return { helper, path, session, lost, run, valid, lines: () => run.mock.calls.flat(2) };
}

test('whatever is not exactly a set of associations for open ports never reaches the kernel', async () => {
  const { session, valid, lines } = await running();
  const { local, remote } = valid;
  for (const change of [
    { ck: `${'c'.repeat(32)}\nxfrm policy flush` },
    { ik: 'd'.repeat(31) },
    { algorithms: 'null/null' },
    { mode: 'tunnel' },
    ...['0.0.0.0', '127.0.0.0/8', '127.0.0.2 dir fwd', '::1', 'example.org'].map((address) => ({
      remote: { ...remote, address },
    })),
    ...[0, 22, 65_536, 6100.5, '6100', 6200].map((portS) => ({ remote: { ...remote, portS } })),
    ...[0, 2 ** 32, 401].map((spiC) => ({ remote: { ...remote, spiC } })),
    { local: { ...local, address: '127.0.0.3' } },
    { local: { ...local, portC: await openPort('127.0.0.3') } },
  ])
    await expect(session.add({ ...valid, ...change })).rejects.toThrow(/refused|does not have port/);
  expect(lines()).toEqual([]);
  await session.add(valid);
  expect(lines()).toHaveLength(8);
});

test("another user's ports are refused", async () => {
  const { session, valid } = await running(process.getuid() + 1);
  await expect(session.add(valid)).rejects.toThrow('does not have port');
});

test('a connection cannot remove or repeat the associations of another, and its own go when it ends', async () => {
  const { path, session, valid, lines } = await running();
  await session.add(valid);
  const other = await helperAt(path)(() => {});
  const before = lines().length;
  other.remove(valid.local.spiC);
  await expect(other.add(valid)).rejects.toThrow('still in use');
  expect(lines()).toHaveLength(before);
  session.close();
  await eventually(() =>
    expect(lines().slice(before).join('\n')).toMatch(
      /^(.* action block .*\n){4}(.*state deleteall .*\n?){4}$/,
    ),
  );
});

test('a policy that two sets share stays until both have gone, and no more than four sets are held', async () => {
  const { session, valid, lines } = await running();
  const next = async (step) => ({
    ...valid,
    local: { ...valid.local, spiC: 500 + step, spiS: 600 + step, portC: await openPort('127.0.0.1') },
    remote: { ...valid.remote, spiC: 700 + step, spiS: 800 + step },
  });
  for (const step of [0, 1, 2, 3]) await session.add(await next(step));
  await expect(session.add(valid)).rejects.toThrow('too many');
  session.remove(500);
  await session.add(valid);
  expect(lines().filter((line) => line.includes('action block'))).toHaveLength(2);
});

test('what the kernel takes only in part is taken back, and its cause reaches the radio', async () => {
  const { session, valid, run } = await running();
  run.mockRejectedValueOnce(new UserError('No ESP.'));
  await expect(session.add(valid)).rejects.toThrow('No ESP.');
  expect(run.mock.lastCall.join()).toContain('state deleteall');
});

test('an endless line ends its own connection, and a helper that stops tells the radio', async () => {
  const { helper, path, lost } = await running();
  const socket = connect(path).on('error', () => {});
  socket.write('x'.repeat(2000));
  await once(socket.resume(), 'close');
  expect(lost).not.toHaveBeenCalled();
  await helper.close();
  await eventually(() => expect(lost).toHaveBeenCalledOnce());
});
