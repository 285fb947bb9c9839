// A network namespace with no route out. In it: a cable for the guest, DHCP and DNS, a lab and a second radio.
import { type ChildProcess, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from '../device/tools.ts';
import { samplesOf } from '../support/speech.ts';
import { Transcript } from './transcript.ts';

export const CABLE = 'cable';
export const PASSWORD = 'only-the-lab-knows-this';
const ADDRESS = '192.0.2.1';
const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin:/sbin` };

/** A radio's file. The guest finds the lab by name, through the DNS server that DHCP tells it of. */
export const radioFile = (user: string, more = '', lab = 'lab.test') => `[account]
uri = "sip:${user}@example.org"
password = "${PASSWORD}"
proxy = "sip:${lab}:5060;transport=udp"
service_uri = "sip:ptt@example.org"

[[channel]]
name = "Fire 1"
group = "sip:fire1@example.org"

${more}
`;

export async function openBench(folder: string) {
  const children: ChildProcess[] = [];

  function launch(name: string, [program = '', ...args]: string[]) {
    const child = spawn(program, args, { env });
    children.push(child);
    return {
      child,
      output: new Transcript([child.stdout, child.stderr], child, join(folder, `${name}.log`)),
    };
  }

  const holder = launch('namespace', [
    'unshare',
    '--map-root-user',
    '--net',
    'sh',
    '-c',
    'echo made; exec cat',
  ]);
  await holder.output.next(/made/);
  const enter = ['--target', `${holder.child.pid}`, '--user', '--net', '--preserve-credentials'];
  // Nothing outlives the test, however that ends.
  const start = (name: string, command: string[]) =>
    launch(name, ['nsenter', ...enter, 'setpriv', '--pdeathsig=KILL', ...command]);
  const talkburst = (name: string, ...args: string[]) =>
    start(name, [process.execPath, join(root, 'dist/talkburst.cjs'), ...args]).output;

  execFileSync('nsenter', [...enter, 'ip', '-batch', '-'], {
    env,
    input: `link set lo up\ntuntap add ${CABLE} mode tap\naddress add ${ADDRESS}/24 dev ${CABLE}\nlink set ${CABLE} up\n`,
  });
  const dhcp = start('dnsmasq', [
    ...['dnsmasq', '--no-daemon', '--conf-file=/dev/null', '--no-resolv', '--no-hosts', '--no-ping'],
    ...['--leasefile-ro', '--dhcp-authoritative', '--dhcp-range=192.0.2.10,192.0.2.99', '--local=/#/'],
    ...['--dhcp-option=option:router', `--host-record=lab.test,${ADDRESS}`],
  ]).output;
  await dhcp.next(/DHCP, IP range/);

  writeFileSync(join(folder, 'lab.toml'), `listen = "${ADDRESS}:5060"\nany_user.password = "${PASSWORD}"`);
  await talkburst('lab', 'lab', '--config', join(folder, 'lab.toml')).next(/is listening/);

  const sound = '[audio]\ncapture = "none"\nplayback = "file:heard.wav"';
  writeFileSync(join(folder, 'bob.toml'), `state_dir = "bob"\n${radioFile('bob', sound, ADDRESS)}`);
  const bob = talkburst('bob', 'run', '--config', join(folder, 'bob.toml'));
  await bob.next(/"service":"ready"/);

  return {
    start,
    dhcp,
    /** The second radio's log. */
    bob,
    heard: () => samplesOf(readFileSync(join(folder, 'heard.wav')).subarray(44)),
    async close() {
      const running = children.filter((child) => child.exitCode === null && child.signalCode === null);
      for (const child of running) child.kill('SIGKILL');
      await Promise.all(running.map((child) => once(child, 'close')));
    },
  };
}

export type Bench = Awaited<ReturnType<typeof openBench>>;
