// Runs the seeded simulation of test/simulation on every core.
import { availableParallelism } from 'node:os';
import { parseArgs } from 'node:util';
import { installModules } from './setup/npm.mjs';
import { SetupError, say } from './setup/system.mjs';
import { Progress } from './simulate/progress.mjs';
import { buildWorker, Worker } from './simulate/worker.mjs';

const USAGE = `Usage: npm run simulate -- [options]

  --runs N       how many seeds to run (default 1000)
  --first SEED   the seed to begin with (default 1)
  --workers N    how many processes to use (default: one for each core)
  --server KIND  polite, awkward, or both: every tenth seed polite and the others awkward (default both)
  --replay SEED  run one seed, and print everything that happened in it

It exits with 1 if a seed fails, and with 2 if it cannot run.`;

/** Beyond this many, only the seeds are listed. */
const MOST_DESCRIBED = 50;
const LAST_SEED = 2 ** 32 - 1;

function readArguments() {
  const text = /** @type {const} */ ({ type: 'string' });
  const help = /** @type {const} */ ({ type: 'boolean', short: 'h' });
  const options = { runs: text, first: text, workers: text, server: text, replay: text, help };
  const read = () => {
    try {
      return parseArgs({ options }).values;
    } catch (error) {
      throw new SetupError(`${error instanceof Error ? error.message : error}\n\n${USAGE}`);
    }
  };
  const values = read();
  /** @param {'runs' | 'first' | 'workers' | 'replay'} name @param {number} usual @param {number} most */
  const count = (name, usual, most) => {
    const typed = values[name] ?? String(usual);
    if (/^\d+$/.test(typed) && Number(typed) >= 1 && Number(typed) <= most) return Number(typed);
    throw new SetupError(`--${name} must be a whole number from 1 to ${most}, and is "${typed}".`);
  };
  const { server = 'both' } = values;
  if (!['polite', 'awkward', 'both'].includes(server))
    throw new SetupError(`--server must be polite, awkward or both, and is "${server}".`);
  const replay = values.replay !== undefined;
  if (replay && (values.runs ?? values.first) !== undefined)
    throw new SetupError('--replay runs one seed. Leave out --runs and --first.');
  const first = count(replay ? 'replay' : 'first', 1, LAST_SEED);
  const runs = replay ? 1 : count('runs', 1000, LAST_SEED - first + 1);
  const workers = Math.min(count('workers', availableParallelism(), 256), runs);
  return { help: values.help, server, replay, first, runs, workers };
}

/** @param {ReturnType<typeof readArguments>} plan @returns {Promise<boolean>} whether every seed passed */
async function simulate({ first, runs, workers, server: kind, replay }) {
  const program = await buildWorker();
  const progress = new Progress(runs, replay);
  /** @type {Map<string, number>} */
  const judged = new Map();
  /** @type {{ seed: number, server: string }[]} */
  const failed = [];
  let [next, done, cpuMs] = [first, 0, 0];
  let interrupted = false;
  process.once('SIGINT', () => {
    interrupted = true;
  });

  async function work() {
    const worker = new Worker(program.path);
    while (next < first + runs && !interrupted) {
      const seed = next++;
      const server = kind !== 'both' ? kind : seed % 10 === 0 ? 'polite' : 'awkward';
      const result = await worker.run({ seed, server, replay });
      if (interrupted) break;
      if (result.trace) console.log(result.trace);
      if (result.failure && failed.push({ seed, server }) <= MOST_DESCRIBED)
        progress.print(`Seed ${seed} (${server}) failed. ${result.failure}`);
      for (const [what, count] of Object.entries(result.judged))
        judged.set(what, (judged.get(what) ?? 0) + count);
      cpuMs += result.cpuMs;
      progress.show(++done, failed.length);
    }
    worker.close();
  }
  await Promise.all(Array.from({ length: workers }, work)).finally(program.remove);
  progress.close();

  const each = `${Math.round(cpuMs / Math.max(done, 1))} ms of CPU time each`;
  console.log(
    `${interrupted ? 'Interrupted. ' : ''}${done - failed.length} of ${done} runs passed, at ${each}.`,
  );
  if (judged.size > 0)
    console.log(
      `Judged: ${[...judged]
        .sort()
        .map(([what, count]) => `${count} ${what}`)
        .join(', ')}.`,
    );
  const [example] = failed.sort((a, b) => a.seed - b.seed);
  if (example && !replay) {
    console.log(`Failed seeds: ${failed.map(({ seed }) => seed).join(' ')}`);
    console.log(
      `To see what happened in one: npm run simulate -- --server ${example.server} --replay ${example.seed}`,
    );
  }
  return failed.length === 0 && !interrupted;
}

try {
  const plan = readArguments();
  if (plan.help) console.log(USAGE);
  else {
    installModules();
    if (!(await simulate(plan))) process.exitCode = 1;
  }
} catch (error) {
  if (!(error instanceof SetupError)) throw error;
  say(error.message);
  process.exitCode = 2;
}
