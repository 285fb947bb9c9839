// Runs in the guest, and lends the host its shell, its processes and its files.
import { type ChildProcess, exec, spawn } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { promisify } from 'node:util';
import { serve } from './serve.ts';
import { uinputMethods } from './uinput.ts';

interface Status {
  stdout: string;
  stderr: string;
  /** The exit code or the signal, once it has ended. */
  exit?: number | string;
}

const started: { child: ChildProcess; status: Status }[] = [];

const methods = {
  ...uinputMethods,

  /** Runs a command line to its end and returns its output. A failure is thrown, with what it printed. */
  shell: async (command: string) => (await promisify(exec)(command)).stdout,

  /** Starts one program, with the shell's quoting and redirections, and returns its number. */
  start(command: string, env: Record<string, string> = {}) {
    const child = spawn('/bin/sh', ['-c', `exec ${command}`], { env: { ...process.env, ...env } });
    const status: Status = { stdout: '', stderr: '' };
    for (const name of ['stdout', 'stderr'] as const) {
      child[name].setEncoding('utf8').on('data', (text) => {
        status[name] += text;
      });
    }
    child.on('close', (code, signal) => {
      status.exit = code ?? String(signal);
    });
    return started.push({ child, status }) - 1;
  },
  status: (id: number) => started[id]?.status,
  signal: (id: number, signal: NodeJS.Signals) => started[id]?.child.kill(signal),

  readBase64: (path: string) => readFileSync(path, 'base64'),
  writeBase64(path: string, content: string) {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, content, 'base64');
  },
};

export type RadioAgent = typeof methods;

serve(methods);
