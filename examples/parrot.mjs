// Says back whatever it hears, for testing coverage alone. It has no sound card and no configuration file.
//   node examples/parrot.mjs sip:127.0.0.1:5060
import { createRadio, SAMPLE_RATE } from 'talkburst';

const PIECE_MS = 20;
/** @type {number[]} */
const heard = [];
/** @type {NodeJS.Timeout | undefined} */
let speaking;

const radio = createRadio(
  {
    state_dir: 'parrot-state',
    account: {
      uri: 'sip:parrot@example.org',
      password: 'secret',
      proxy: process.argv[2] ?? 'sip:127.0.0.1:5060',
      service_uri: 'sip:ptt@example.org',
    },
    channel: [{ name: 'Fire 1', group: 'sip:fire1@example.org' }],
    audio: { tones: false },
  },
  {
    speaker: { write: (samples) => heard.push(...samples) },
    microphone: {
      // A radio takes sound at the pace of speech.
      start(write) {
        const speech = Int16Array.from(heard.splice(0));
        const began = performance.now();
        let said = 0;
        speaking = setInterval(() => {
          const due = Math.round(((performance.now() - began) * SAMPLE_RATE) / 1000);
          write(speech.subarray(said, due));
          said = due;
          if (said >= speech.length) radio.button('ptt', false);
        }, PIECE_MS);
      },
      stop() {
        clearInterval(speaking);
      },
    },
  },
);

radio.on('speech.played', async ({ durationMs, concealed }) => {
  console.log(`Heard ${Math.round(durationMs)} ms, with ${concealed} frames concealed.`);
  const free = await radio.until(({ floor }) => floor === 'idle').catch(() => undefined);
  if (!free) return;
  // The last press may have been refused, and is then still down.
  radio.button('ptt', false);
  radio.button('ptt', true);
});
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => radio.stop());

await radio.start();
radio.on('service.failed', ({ refusal }) => console.error(refusal.message));
radio
  .until(({ service }) => service === 'ready')
  .then(
    () => console.log('Listening.'),
    () => {},
  );
