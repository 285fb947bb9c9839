// Somebody else's project, outside the checkout.
import { execFile } from 'node:child_process';
import { existsSync, mkdtempSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { root } from '../support/processes.ts';

const NODE_24 = 'node@24';

/** Without what npm and vitest have put in the environment of the tests. */
const env = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) =>
      !/^(npm_(package|lifecycle|command|config_local_prefix)|NODE_PATH|NODE_ENV|INIT_CWD)/.test(name),
  ),
);

export const run = (cwd: string, program: string, ...args: string[]) =>
  new Promise<{ status: unknown; stdout: string; stderr: string }>((resolve) => {
    execFile(program, args, { cwd, env }, (error, stdout, stderr) =>
      resolve({ status: error ? error.code : 0, stdout, stderr }),
    );
  });

export async function succeed(cwd: string, program: string, ...args: string[]): Promise<string> {
  const { status, stdout, stderr } = await run(cwd, program, ...args);
  expect(status, `${program} ${args.join(' ')}\n${stdout}${stderr}`).toBe(0);
  return stdout;
}

export const install = (cwd: string, ...args: string[]) =>
  succeed(cwd, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', ...args);

export function newConsumer(parent: string): string {
  const folder = mkdtempSync(join(parent, 'my radio-'));
  writeFileSync(join(folder, 'package.json'), '{ "private": true, "type": "module" }');
  return folder;
}

export async function pack(parent: string): Promise<string> {
  const folder = mkdtempSync(join(parent, 'pack-'));
  await succeed(root, 'npm', 'pack', '--pack-destination', folder);
  return join(folder, readdirSync(folder)[0]);
}

export async function node24(): Promise<string> {
  const folder = join(root, '.cache', NODE_24);
  const node = join(folder, 'node_modules/node/bin/node');
  if (!existsSync(node)) await install(root, '--prefix', folder, NODE_24);
  expect(await succeed(root, node, '--version')).toMatch(/^v24\./);
  return node;
}

export async function expectDemo(cwd: string, ...command: [string, ...string[]]): Promise<void> {
  const out = mkdtempSync(join(cwd, 'out-'));
  const { ok, heard, files } = JSON.parse(
    await succeed(cwd, ...command, 'demo', '--once', '--json', '--out', out),
  );
  expect([ok, heard.length, files.filter(existsSync).length]).toEqual([true, 4, 4]);
  expect(heard[0]).toEqual({ talker: 'Alice', listener: 'Bob', share: expect.closeTo(0.9, 0) });
}

/** The command fails with one message. Gives the command that the message ends with. */
export async function advice(cwd: string, bin: string): Promise<string> {
  const { status, stdout, stderr } = await run(cwd, bin, 'demo', '--once');
  expect([status, stdout, stderr]).toEqual([2, '', expect.stringMatching(/^.* not built.*:\n {2}npm .*\n$/)]);
  return stderr.split('\n')[1];
}
