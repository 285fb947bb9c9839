// A radio whose sound is two pipes, and whose talk button is a signal: one SIGUSR2 presses, and the next lets go.
//   arecord -t raw -f S16_LE -r 16000 | node examples/pipes.mjs radio.toml | aplay -t raw -f S16_LE -r 16000
import { createRadio } from 'talkburst';

/** @type {((samples: Int16Array) => void) | undefined} */
let record;
const radio = createRadio(process.argv[2] ?? 'radio.toml', {
  microphone: { start: (write) => (record = write), stop: () => (record = undefined) },
  speaker: { write: (samples) => process.stdout.write(new Uint8Array(samples.buffer)) },
});
process.stdin.on('readable', () => {
  for (let bytes = process.stdin.read(640); bytes?.length === 640; bytes = process.stdin.read(640))
    record?.(new Int16Array(Uint8Array.from(bytes).buffer));
});

let down = false;
process.on('SIGUSR2', () => {
  down = !down;
  radio.button('ptt', down);
});
for (const signal of ['SIGINT', 'SIGTERM'])
  process.once(signal, () => radio.stop().then(() => process.exit()));
radio.on('status', ({ service, floor, talker }) => console.error(service, floor, talker?.uri ?? ''));
await radio.start();
