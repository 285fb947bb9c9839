// Says back whatever it hears, for testing coverage alone. It has no sound card and no configuration file.
//   node examples/parrot.mjs sip:127.0.0.1:5060
import { Console } from 'node:console';
import { createWriteStream } from 'node:fs';
import { createRadio, SAMPLE_RATE, TalkburstError } from 'talkburst';

const PIECE_MS = 20;
/** What it keeps while it cannot get the floor. */
const MOST_SAMPLES = 60 * SAMPLE_RATE;
/** @type {number[]} */
const heard = [];
/** @type {NodeJS.Timeout | undefined} */
let speaking;

/** @param {unknown} mistake @returns {never} */
function quit(mistake) {
  console.error(mistake instanceof TalkburstError ? mistake.message : mistake);
  process.exit(2);
}

const [proxy = 'sip:127.0.0.1:5060', ...extra] = process.argv.slice(2);
if (extra.length > 0 || proxy.startsWith('-')) quit('Usage: node parrot.mjs [sip:server:port]');
const radio = openRadio();
// The usual console would stop the radio for as long as Ctrl-S has stopped the terminal.
const screen = new Console(createWriteStream('', { fd: 1 }), createWriteStream('', { fd: 2 }));

/** @returns {import('talkburst').Radio} */
function openRadio() {
  try {
    return createRadio(
      {
        state_dir: 'parrot-state',
        account: {
          uri: 'sip:parrot@example.org',
          password: 'secret',
          proxy,
          service_uri: 'sip:ptt@example.org',
        },
        channel: [{ name: 'Fire 1', group: 'sip:fire1@example.org' }],
        audio: { tones: false },
      },
      {
        speaker: { write: (samples) => heard.length < MOST_SAMPLES && heard.push(...samples) },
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
  } catch (error) {
    return quit(error);
  }
}

radio.on('speech.played', async ({ durationMs, concealed }) => {
  screen.log(`Heard ${Math.round(durationMs)} ms, with ${concealed} frames concealed.`);
  const free = await radio.until(({ floor }) => floor === 'idle').catch(() => undefined);
  if (!free) return;
  // The last press may have been refused, and is then still down.
  radio.button('ptt', false);
  radio.button('ptt', true);
});
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => radio.stop());

await radio.start().catch(quit);
radio.on('service.failed', ({ refusal }) => screen.error(refusal.message));
radio
  .until(({ service }) => service === 'ready')
  .then(
    () => screen.log('Listening.'),
    () => {},
  );
