import { UserError } from '../common/errors.ts';
import { formatEndpoint } from '../common/network.ts';
import { stopSignal } from '../common/stop-signal.ts';
import { addon } from '../device/addon.ts';
import { synthesise } from '../device/espeak.ts';
import { readWav } from '../device/wav.ts';
import type { DialectName } from '../dialect/dialect.ts';
import { type DemoUser, startFleet } from './fleet.ts';
import { keyboard } from './keyboard.ts';
import { openPageServer } from './page-server.ts';
import { awaitAll, exchange, type Hearing } from './scripted-call.ts';
import { envelope, millisecondsOf } from './speech.ts';
import { Timeline } from './timeline.ts';

interface DemoOptions {
  readonly once?: boolean;
  readonly json?: boolean;
  readonly stay?: boolean;
  readonly port?: string;
  readonly dialect: DialectName;
  readonly speech?: string;
  readonly out: string;
}

const SCRIPT = [
  { name: 'Alice', voice: 'en+f3', line: 'Engine one to command. Fire on the second floor, going in.' },
  { name: 'Bob', voice: 'en', line: 'Command to engine one. Understood, ladder two is on the way.' },
  { name: 'Carol', voice: 'en-us+f4', line: 'Ladder two, two minutes out.' },
];

const TITLES: Readonly<Record<DialectName, string>> = {
  mcptt: '3GPP MCPTT',
  poc2: 'OMA PoC 2.x',
  poc1: 'OMA PoC 1.0',
};

const SHORTEST_MS = 250;
const LONGEST_MS = 5 * 60_000;
/** About -47 dBFS. */
const AUDIBLE = 150;

function readSpeech(file: string): Int16Array {
  const pcm = readWav(file);
  const ms = millisecondsOf(pcm);
  if (ms < SHORTEST_MS || ms > LONGEST_MS) {
    throw new UserError(
      `${file} lasts ${(ms / 1000).toFixed(2)} s.`,
      'Give a recording of a quarter of a second to five minutes.',
    );
  }
  if (!envelope(pcm).some((level) => level >= AUDIBLE))
    throw new UserError(`${file} is silent.`, 'Give a recording with speech in it.');
  return pcm;
}

function cast(file: string | undefined): Promise<DemoUser[]> {
  const given = file === undefined ? undefined : readSpeech(file);
  const users = SCRIPT.map(async ({ name, voice, line }, index) => {
    const speech = (index === 0 ? given : undefined) ?? (await synthesise(line, voice)) ?? given;
    if (speech) return { name, speech };
    throw new UserError(
      'espeak-ng is not installed, or does not work.',
      'Run "sudo apt-get install espeak-ng", or give --speech FILE.',
    );
  });
  return Promise.all(users);
}

export async function demo({
  once,
  json,
  stay,
  port = '0',
  dialect,
  speech,
  out,
}: DemoOptions): Promise<void> {
  if (!/^\d+$/.test(port) || Number(port) > 65_535)
    throw new UserError('--port is not a port number.', 'Write: --port 8700');
  addon();
  const fleet = await startFleet(await cast(speech), dialect, out);
  const { radios, lab } = fleet;
  const print = json ? (): void => {} : console.log;
  const timeline = new Timeline(print);
  const heard: Hearing[] = [];
  let ok = false;
  print(`${TITLES[dialect]}: ${radios.length} radios and a lab server at ${formatEndpoint(lab.endpoint)}.\n`);
  try {
    for (const member of radios) {
      timeline.follow(member);
      member.radio.start();
    }
    await awaitAll(radios, 'came into service', ({ service }) => service === 'ready');
    await exchange(radios, timeline, heard);
    ok = true;
    print('\nThe speech arrived.');
    const terminal = process.stdin.isTTY && process.stdout.isTTY;
    if (once || json || !(terminal || stay)) return;
    const pageServer = await openPageServer(radios, TITLES[dialect], Number(port));
    const done = terminal ? undefined : stopSignal();
    console.log(`\nThe radios, in a browser: ${pageServer.link}`);
    await (done ?? keyboard(radios, timeline));
    pageServer.close();
  } finally {
    await fleet.close();
    if (json) console.log(JSON.stringify({ ok, dialect, heard, files: fleet.files }, null, 2));
    print(`What each radio heard, and the traffic:\n${fleet.files.map((file) => `  ${file}`).join('\n')}`);
  }
}
