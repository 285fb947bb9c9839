// Raises an emergency unless Enter is pressed every so often, and cancels it when Enter is pressed again.
//   node examples/lone-worker.mjs radio.toml 600
import { createInterface } from 'node:readline';
import { createRadio } from 'talkburst';

const [file = 'radio.toml', seconds = '600'] = process.argv.slice(2);
const radio = createRadio(file);
radio.on('status', ({ service, distress }) =>
  console.log(service, distress ? `alert ${distress.cancelling ? 'ending' : distress.alert}` : 'well'),
);
radio.on('emergency.refused', ({ refusal }) => console.error(refusal.message));
await radio.start();

const overdue = setTimeout(() => radio.request('emergency.start'), 1000 * Number(seconds));
for await (const _ of createInterface({ input: process.stdin })) {
  overdue.refresh();
  if (radio.status.emergency) await radio.request('emergency.cancel');
}
clearTimeout(overdue);
await radio.stop();
