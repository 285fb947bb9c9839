import { FRAME_MS } from '../../src/media/ports.ts';
import { SAMPLES_PER_MS } from '../../src/media/sound-queue.ts';
import { seededRandom } from '../../test/support/simulated-network.ts';
import { milliseconds, percent, type Row, reported } from './row.ts';
import type { Speech } from './speech.ts';
import { TALKER, voicePath } from './voice-path.ts';

const BURSTS = 30;
const BURST_MS = 4000;
const IPV4_AND_UDP_BYTES = 28;

/** From the first burst, so the time it takes to learn of the loss counts. Reports are lost too. */
async function talkThroughLoss(speech: Speech, loss: number, redundancy: boolean) {
  const { network, reports, say, speechPort } = await voicePath({ dtx: false, redundancy });
  const random = seededRandom(1);
  network.fate = () => (random() < loss ? [] : undefined);
  for (let burst = 0; burst < BURSTS; burst++) say(speech.said.subarray(0, BURST_MS * SAMPLES_PER_MS), 0);

  const sent = network.packets.filter(({ from }) => from.address === TALKER && from.port === speechPort);
  const bytes = sent.reduce((sum, { data }) => sum + data.length + IPV4_AND_UDP_BYTES, 0);
  const played = reports.reduce((sum, { frames }) => sum + frames, 0);
  return {
    missing: percent(100 * (1 - played / sent.length)),
    rate: `${((8 * bytes) / (sent.length * FRAME_MS)).toFixed(1)} kbit/s`,
    buffering: milliseconds(reports.reduce((sum, r) => sum + r.meanBufferingMs * r.frames, 0) / played),
  };
}

export async function redundancy(speech: Speech): Promise<Row[]> {
  const rows = [];
  for (const loss of [5, 10]) {
    const on = await talkThroughLoss(speech, loss / 100, true);
    const off = await talkThroughLoss(speech, loss / 100, false);
    const row = (measure: string, key: keyof typeof on): Row =>
      reported(`Redundancy at ${loss} % loss: ${measure}`, on[key], `${off[key]} without`);
    rows.push(
      row('frames missing', 'missing'),
      row('rate over IPv4', 'rate'),
      row('mean buffering', 'buffering'),
    );
  }
  return rows;
}
