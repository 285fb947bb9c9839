// Hosts as namespaces. None has a name or a link in the machine's own, so nothing can leak or be left behind.
import { type ChildProcess, execFile, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, writeFileSync } from 'node:fs';
import { Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { until } from './until.ts';

const KEPT_OUTPUT = 1 << 20;
const OWN = ['--net', '--mount', '--pid', '--fork'];
/** /proc stays the machine's, so this is the number by which we know the shell. */
const TELL_PID = 'read pid _ </proc/self/stat; echo $pid >&3; exec 3>&-';

const env = {
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('NODE_'))),
  // Debian keeps daemons off an ordinary user's path.
  PATH: `${process.env.PATH}:/usr/sbin`,
};

const privilege = [[], ['--map-root-user']].find(
  (flags) => spawnSync('unshare', [...flags, ...OWN, 'true']).status === 0,
);

/** Why there can be no sandbox here, if there cannot. */
export const unavailable = privilege ? undefined : 'needs root, or unprivileged user namespaces';

const entering = (pid: number): string[] => [
  `--target=${pid}`,
  ...(privilege?.length ? ['--user', '--preserve-credentials'] : []),
  '--net',
  '--mount',
];

/** A process in the sandbox, and what it has printed. */
export class Daemon {
  readonly pid: number;
  output = '';
  running = true;
  readonly #child: ChildProcess;
  readonly #closed: Promise<unknown>;

  private constructor(child: ChildProcess, pid: number) {
    this.pid = pid;
    this.#child = child;
    this.#closed = once(child, 'close').then(() => {
      this.running = false;
    });
    for (const stream of [child.stdout, child.stderr]) {
      stream?.on('data', (data) => {
        this.output += data;
        if (this.output.length > 2 * KEPT_OUTPUT) this.output = this.output.slice(-KEPT_OUTPUT);
      });
    }
    child.stdin?.on('error', () => {});
  }

  /** Detached, so that Ctrl-C reaches only us, and the sandbox is taken down in order. */
  static spawn(program: string, args: readonly string[]): Promise<Daemon> {
    const child = spawn(program, args, { env, detached: true, stdio: ['pipe', 'pipe', 'pipe', 'pipe'] });
    return new Promise((resolve, reject) => {
      child.stdio[3]?.once('data', (pid) => resolve(new Daemon(child, Number(String(pid)))));
      child.once('error', reject).once('close', () => reject(new Error(`${program} did not start`)));
    });
  }

  /** Waits for the output to match, and gives the first group. */
  async printed(pattern: RegExp): Promise<string> {
    const match = await until(String(pattern), () => {
      const found = pattern.exec(this.output);
      if (!found && !this.running) throw new Error(`It exited before ${pattern}:\n${this.output}`);
      return found;
    });
    return match[1] ?? '';
  }

  tell(line: string): void {
    this.#child.stdin?.write(`${line}\n`);
  }

  /** Ends its input, and waits for it to go. */
  async dismiss(): Promise<void> {
    this.#child.stdin?.end();
    await this.#closed;
  }

  /** With its workers. */
  async kill(signal: NodeJS.Signals = 'SIGKILL'): Promise<void> {
    if (this.#child.exitCode === null && !this.#child.signalCode) process.kill(-this.pid, signal);
    await this.#closed;
  }
}

const startIn = (pid: number, folder: string, command: readonly string[]): Promise<Daemon> =>
  Daemon.spawn('nsenter', [
    ...entering(pid),
    '--pid',
    ...['setsid', 'sh', '-c', `${TELL_PID}; cd "$0" && exec "$@"`, folder, ...command],
  ]);

/** A network stack and a resolver of its own. */
export class Host {
  readonly folder: string;
  readonly #holder: Daemon;

  constructor(holder: Daemon, folder: string) {
    this.#holder = holder;
    this.folder = folder;
  }

  /** As `ip link ... netns` takes it. */
  get namespace(): string {
    return `/proc/${this.#holder.pid}/ns/net`;
  }

  /** Runs a shell script to its end, and gives what it printed. */
  async run(script: string): Promise<string> {
    const args = [...entering(this.#holder.pid), 'sh', '-ec', script];
    return (await promisify(execFile)('nsenter', args, { env })).stdout;
  }

  start(command: readonly string[], folder = this.folder): Promise<Daemon> {
    return startIn(this.#holder.pid, folder, command);
  }

  /** Gives the path. */
  write(name: string, content: string | Uint8Array): string {
    writeFileSync(join(this.folder, name), content);
    return join(this.folder, name);
  }

  /** A connection to a port on its loopback. A socket stays in the namespace where it was made. */
  async connect(port: number): Promise<Socket> {
    const handOver = `const s = net.connect(${port}, '127.0.0.1', () => process.send(0, s))`;
    const child = spawn('nsenter', [...entering(this.#holder.pid), process.execPath, '-e', handOver], {
      env,
      stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
    });
    const [, socket] = await Promise.race([once(child, 'message'), once(child, 'disconnect')]);
    if (!(socket instanceof Socket)) throw new Error(`Nothing listens on port ${port}`);
    return socket;
  }
}

/**
 * Everything runs under one init, which lives until a pipe from this process closes. However we end, the
 * kernel then ends the rest, and the namespaces go with them.
 */
export class Sandbox {
  readonly folder: string;
  readonly #init: Daemon;

  private constructor(init: Daemon, folder: string) {
    this.#init = init;
    this.folder = folder;
  }

  static async open(): Promise<Sandbox> {
    if (!privilege) throw new Error(`A network of namespaces ${unavailable}.`);
    const folder = mkdtempSync(join(tmpdir(), 'talkburst-network-'));
    const init = ['unshare', ...privilege, ...OWN, 'sh', '-c', `${TELL_PID}; cat; true`];
    return new Sandbox(await Daemon.spawn('sh', ['-c', '"$@"; rm -rf "$0"', folder, ...init]), folder);
  }

  /** It has only loopback, and knows no name server until one is written to its `resolv.conf`. */
  async host(name: string): Promise<Host> {
    const folder = mkdtempSync(join(this.folder, `${name}-`));
    const script = `
      : >resolv.conf
      echo 'hosts: dns' >nsswitch.conf
      for file in resolv.conf nsswitch.conf; do mount --no-mtab --bind $file /etc/$file; done
      # Or the kernel has news for a radio seconds after its link came up, which would help it through a fault.
      echo 0 >/proc/sys/net/ipv6/conf/default/accept_dad
      ip link set lo up
      echo ready
      exec sleep infinity`;
    const holder = await startIn(this.#init.pid, folder, [
      'unshare',
      '--net',
      '--mount',
      'sh',
      '-ec',
      script,
    ]);
    await holder.printed(/^ready/m);
    return new Host(holder, folder);
  }

  close(): Promise<void> {
    return this.#init.dismiss();
  }
}
