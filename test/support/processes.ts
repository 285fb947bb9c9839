import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { expect, onTestFinished, vi } from 'vitest';
import { WebSocket } from 'ws';
import { samplesOf } from './speech.ts';
import { radioToml } from './station.ts';

export const root = resolve(import.meta.dirname, '../..');
export const bin = join(root, JSON.parse(readFileSync(join(root, 'package.json'), 'utf8')).bin.talkburst);
export const TOKEN = 'a-long-random-string';

export const eventually = (check) => vi.waitFor(check, { timeout: 30_000, interval: 20 });

/** A folder that lasts until the end of the test. */
export function scratch() {
  const folder = mkdtempSync(join(tmpdir(), 'talkburst-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Runs the built command to its end. */
export const talkburst = (args, options = {}) =>
  spawnSync(process.execPath, [bin, ...args], { encoding: 'utf8', timeout: 100_000, ...options });

/** Starts the built command. `under` is a program that runs it. It is killed at the end of the test. */
export function start(args, { under = [], ...options } = {}) {
  const [program, ...rest] = [...under, process.execPath, bin, ...args];
  const child = spawn(program, rest, { stdio: ['ignore', 'pipe', 'pipe'], ...options });
  const exited = once(child, 'close').then(([code]) => code);
  let output = '';
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (data) => {
      output += data;
    });
  }
  onTestFinished(async () => {
    child.kill('SIGKILL');
    await exited;
  });
  return {
    child,
    exited,
    output: () => output,
    /** Waits for the output to match, and gives the first group. */
    printed: (pattern) =>
      eventually(() => {
        expect(output).toMatch(pattern);
        return pattern.exec(output)[1];
      }),
  };
}

export async function startLab(toml = 'any_user.password = "secret"', address = '127.0.0.1') {
  const file = join(scratch(), 'lab.toml');
  writeFileSync(file, toml);
  const lab = start(['lab', '--config', file, '--listen', `${address}:0`]);
  return { ...lab, uri: await lab.printed(/listening on (sip:\S+)/) };
}

/** The control API as an outside program sees it, with nothing of ours in between. */
export async function control(url, token = TOKEN) {
  const socket = new WebSocket(url, { headers: { Authorization: `Bearer ${token}` } });
  const messages = [];
  socket.on('message', (data) => messages.push(JSON.parse(String(data))));
  await once(socket, 'open');
  onTestFinished(() => socket.terminate());
  let lastId = 0;
  const found = (test) =>
    eventually(() => {
      const message = messages.find(test);
      expect(message).toBeDefined();
      return message;
    });
  async function call(method, params) {
    const id = ++lastId;
    socket.send(JSON.stringify({ jsonrpc: '2.0', id, method, params }));
    const { result, error } = await found((message) => message.id === id);
    if (error) throw Object.assign(new Error(error.message), error);
    return result;
  }
  return {
    socket,
    messages,
    call,
    found,
    notified: async (method) => (await found((message) => message.method === method)).params,
    reaches: (status) => eventually(async () => expect(await call('status')).toMatchObject(status)),
  };
}

/** Runs `talkburst run` in a folder of its own, and connects to it. */
export async function startRadio(
  name,
  proxy,
  changes = {},
  { folder = scratch(), env, args = [], under } = {},
) {
  const file = join(folder, 'radio.toml');
  const audio = { capture: 'none', playback: 'file:heard.wav', ...changes.audio };
  const api = { listen: '127.0.0.1:0', token: TOKEN, ...changes.control };
  writeFileSync(file, radioToml(name, proxy, { state_dir: 'state', ...changes, audio, control: api }));
  const radio = start(['run', '--config', file, ...args], { env: { ...process.env, ...env }, under });
  const url = await radio.printed(/"url":"(ws:[^"]+)"/);
  const token = api.token ?? readFileSync(join(folder, 'state/control-token'), 'utf8').trim();
  const heard = () => samplesOf(readFileSync(join(folder, 'heard.wav')).subarray(44));
  return { ...radio, ...(await control(url, token)), url, file, folder, heard };
}
