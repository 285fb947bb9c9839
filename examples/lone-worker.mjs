// Raises an emergency unless Enter is pressed every so many seconds, and cancels it when Enter is pressed again.
// Ctrl-D ends the watch.
//   node examples/lone-worker.mjs radio.toml 600
import { Console } from 'node:console';
import { createWriteStream } from 'node:fs';
import { createInterface } from 'node:readline';
import { createRadio, TalkburstError } from 'talkburst';

/** The longest that a timer can wait. A longer one would fire at once. */
const MOST_SECONDS = 2_147_483;

/** @param {unknown} mistake @returns {never} */
function quit(mistake) {
  console.error(mistake instanceof TalkburstError ? mistake.message : mistake);
  process.exit(2);
}

/** @param {string} file */
async function startRadio(file) {
  const radio = createRadio(file);
  await radio.start();
  return radio;
}

const [file = 'radio.toml', interval = '600', ...extra] = process.argv.slice(2);
const seconds = Number(interval);
if (extra.length > 0 || file.startsWith('-')) quit('Usage: node lone-worker.mjs [radio.toml] [seconds]');
if (!(seconds > 0 && seconds <= MOST_SECONDS))
  quit(
    `${JSON.stringify(interval)} is not a number of seconds above 0 and up to ${MOST_SECONDS}. For ten minutes, give 600.`,
  );

const radio = await startRadio(file).catch(quit);
if (radio.status.channel === null) {
  await radio.stop();
  quit(`${file} has no channel, so an emergency would reach nobody. Add a [[channel]].`);
}

// The usual console would stop the radio for as long as Ctrl-S has stopped the terminal.
const screen = new Console(createWriteStream('', { fd: 1 }), createWriteStream('', { fd: 2 }));
let shown = '';
radio.on('status', ({ service, distress }) => {
  const line = `${service} ${distress ? `alert ${distress.cancelling ? 'ending' : distress.alert}` : 'well'}`;
  if (line !== shown) screen.log(line);
  shown = line;
});
radio.on('service.failed', ({ refusal }) => screen.error(refusal.message));
radio.on('emergency.refused', ({ refusal }) => screen.error(refusal.message));

/** @param {'emergency.start' | 'emergency.cancel'} method */
const request = (method) => radio.request(method).catch((error) => screen.error(error.message));
const overdue = setTimeout(() => request('emergency.start'), 1000 * seconds);
let attended = process.stdin.isTTY;
for await (const _ of createInterface({ input: process.stdin })) {
  attended = true;
  overdue.refresh();
  if (radio.status.emergency) await request('emergency.cancel');
}
clearTimeout(overdue);

if (radio.status.emergency) {
  screen.error('Standard input has ended. The emergency stays raised until this program is stopped.');
  await new Promise((resolve) => process.once('SIGINT', resolve).once('SIGTERM', resolve));
}
await radio.stop();
if (!attended)
  quit('Standard input is closed, so nobody can check in and nobody is protected. Run this at a terminal.');
screen.error('The watch has ended. No emergency will be raised.');
