// A radio whose sound is two pipes, and whose talk button is a signal: one SIGUSR2 presses, and the next lets go.
//   arecord -t raw -f S16_LE -r 16000 | node examples/pipes.mjs radio.toml | aplay -t raw -f S16_LE -r 16000
import { Console } from 'node:console';
import { createWriteStream } from 'node:fs';
import { createRadio, SAMPLE_RATE, TalkburstError } from 'talkburst';

/** @param {unknown} mistake @returns {never} */
function quit(mistake) {
  console.error(mistake instanceof TalkburstError ? mistake.message : mistake);
  process.exit(2);
}

const [file = 'radio.toml', ...extra] = process.argv.slice(2);
if (extra.length > 0 || file.startsWith('-')) quit('Usage: node pipes.mjs [radio.toml]');
if (process.stdout.isTTY) quit('Standard output carries sound. Pipe it to a player such as aplay.');

/** @type {{ write(samples: Int16Array): void, fail(error: Error): void } | undefined} */
let press;
const noSound = new Error('No sound comes on standard input. Pipe it from a recorder such as arecord.');
/** @type {import('talkburst').RadioOptions} */
const devices = {
  microphone: {
    start(write, fail) {
      if (process.stdin.isTTY || process.stdin.readableEnded) throw noSound;
      press = { write, fail };
    },
    stop: () => (press = undefined),
  },
  speaker: {
    // A player that has fallen a second behind misses what follows.
    write: (samples) =>
      process.stdout.writableLength < 2 * SAMPLE_RATE && process.stdout.write(new Uint8Array(samples.buffer)),
  },
};
const radio = await Promise.resolve()
  .then(() => createRadio(file, devices))
  .catch(quit);
// The usual console would stop the radio for as long as Ctrl-S has stopped the terminal.
const screen = new Console(createWriteStream('', { fd: 2 }));

process.stdin.on('readable', () => {
  for (let bytes = process.stdin.read(640); bytes?.length === 640; bytes = process.stdin.read(640))
    press?.write(new Int16Array(Uint8Array.from(bytes).buffer));
});
process.stdin.on('end', () => {
  screen.error(noSound.message);
  press?.fail(noSound);
});
process.stdout.on('error', () => radio.stop().then(() => quit('The player on standard output has gone.')));

let down = false;
process.on('SIGUSR2', () => {
  down = !down;
  radio.button('ptt', down);
});
for (const signal of ['SIGINT', 'SIGTERM'])
  process.once(signal, () => radio.stop().then(() => process.exit()));
radio.on('status', ({ service, floor, talker }) => screen.error(service, floor, talker?.uri ?? ''));
radio.on('service.failed', ({ refusal }) => screen.error(refusal.message));
await radio.start().catch(quit);
