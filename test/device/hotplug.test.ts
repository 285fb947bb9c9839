import { chmodSync, existsSync, mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate as turn } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Hotplug } from '../../src/device/hotplug.ts';
import { eventually, scratchFolder } from './tools.ts';

const scratch = scratchFolder();
const isNode = (name: string) => name.startsWith('event');

async function afterFailedOpen({ exists }: { exists: boolean }) {
  const folder = join(mkdtempSync(join(scratch, 'dev-')), 'input');
  if (exists) mkdirSync(folder);
  const hotplug = new Hotplug(folder, isNode);
  await hotplug.attempting();
  return {
    folder,
    add: (name: string) => writeFileSync(join(folder, name), ''),
    wait() {
      const retry = vi.fn(() => (existsSync(folder) ? readdirSync(folder).filter(isNode).length : 0));
      const stop = hotplug.whenAvailable(retry);
      onTestFinished(stop);
      return { retry, stop };
    },
  };
}

test('a node is seen in a folder that comes, goes and comes again', async () => {
  const { folder, add, wait } = await afterFailedOpen({ exists: false });
  const { retry } = wait();
  for (let round = 0; round < 2; round++) {
    mkdirSync(folder);
    for (const count of [1, 2]) {
      add(`event${count}`);
      await eventually(() => expect(retry).toHaveLastReturnedWith(count));
    }
    rmSync(folder, { recursive: true });
    await eventually(() => expect(retry).toHaveLastReturnedWith(0));
  }
});

test('a node that came before the wait is not missed, nor is a later change of its permissions', async () => {
  const { folder, add, wait } = await afterFailedOpen({ exists: true });
  add('event0');
  const { retry } = wait();
  expect(retry).not.toHaveBeenCalled();
  await eventually(() => expect(retry).toHaveBeenCalledTimes(1));
  chmodSync(join(folder, 'event0'), 0o660);
  await eventually(() => expect(retry).toHaveBeenCalledTimes(2));
});

test('other files, and changes after the stop, call nothing', async () => {
  const { add, wait } = await afterFailedOpen({ exists: true });
  const stopped = wait();
  // The kernel reports in order, so once a later change has been heard, this one has been too.
  const later = await afterFailedOpen({ exists: true });
  const { retry } = later.wait();
  add('mouse0');
  later.add('event0');
  await eventually(() => expect(retry).toHaveLastReturnedWith(1));
  stopped.stop();
  add('event0');
  later.add('event1');
  await eventually(() => expect(retry).toHaveLastReturnedWith(2));
  await turn();
  expect(stopped.retry).not.toHaveBeenCalled();
});
