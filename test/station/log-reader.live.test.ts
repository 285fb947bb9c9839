// A radio whose log is not being read, on a real pipe and a real terminal.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { expect, onTestFinished, test } from 'vitest';
import { bin, control, eventually, root, scratch, startLab, TOKEN } from '../support/processes.ts';
import { radioToml } from '../support/station.ts';

const LINES = 20_000;

test.each([
  ['a socket', '"$@"'],
  ['a pipe', '"$@" 2>&1 >&3 | cat >&2'],
])('a log to %s that is full drops lines, and says how many', async (_, shell) => {
  const program = join(scratch(), 'flood.cjs');
  const contents = `import { createLog } from './src/station/log.ts';
    const log = createLog('info');
    for (let n = 0; n < ${LINES}; n++) log.info({ n }, 'a line of the usual length, or thereabouts');
    console.log('logged');`;
  buildSync({ stdin: { contents, resolveDir: root }, bundle: true, platform: 'node', outfile: program });
  const child = spawn('sh', ['-c', `exec 3>&1; ${shell}`, 'sh', process.execPath, program]);
  await once(child.stdout, 'data');

  const lines = (await child.stderr.setEncoding('utf8').toArray())
    .join('')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  const notice = lines.pop();
  expect(lines.map(({ n }) => n)).toEqual([...lines.keys()]);
  expect(lines.length).toBeLessThan(LINES / 5);
  expect(notice).toMatchObject({ level: 'warn', dropped: LINES - lines.length });
});

test('after Ctrl-S a radio goes on working, catches up at Ctrl-Q, and can be stopped without it', async () => {
  const folder = scratch();
  const audio = { capture: 'none', playback: 'none' };
  const changes = { state_dir: 'state', audio, control: { listen: '127.0.0.1:0', token: TOKEN } };
  writeFileSync(join(folder, 'radio.toml'), radioToml('alice', (await startLab()).uri, changes));
  const tmux = (...args) => execFileSync('tmux', ['-S', join(folder, 'tmux'), ...args], { encoding: 'utf8' });
  const screen = () => tmux('capture-pane', '-pJ', '-S', '-');
  const shell = '"$@" & echo $! > pid; wait $!; echo $? > code; exec cat';
  tmux(
    'new-session',
    '-d',
    '-c',
    folder,
    'sh',
    '-c',
    shell,
    'sh',
    process.execPath,
    bin,
    'run',
    '-c',
    'radio.toml',
  );
  onTestFinished(() => void tmux('kill-server'));
  const alice = await control(await eventually(() => /ws:[^"]+/.exec(screen())[0]));
  await alice.reaches({ service: 'ready', preEstablished: true });

  tmux('send-keys', 'C-s');
  await alice.call('channel.select', { name: 'Fire 2' });
  await alice.call('emergency.start');
  await alice.reaches({ distress: { alert: 'received' } });
  expect(screen()).not.toContain('Fire 2');
  tmux('send-keys', 'C-q');
  await eventually(() => expect(screen()).toContain('Fire 2'));

  tmux('send-keys', 'C-s');
  await alice.call('channel.select', { name: 'Fire 1' });
  process.kill(Number(readFileSync(join(folder, 'pid'), 'utf8')), 'SIGTERM');
  await eventually(() => expect(readFileSync(join(folder, 'code'), 'utf8')).toBe('0\n'));
});
