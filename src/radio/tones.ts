import { SAMPLE_RATE } from '../media/ports.ts';

/** Every tone that can sound while the microphone is open has this pitch, so one notch keeps them all off the air. */
export const TALKER_PITCH = 2500;

type Note = readonly [hertz: number, ms: number];

const rest = (ms: number): Note => [0, ms];
const pips = (count: number, ms: number, gap: number, hertz = TALKER_PITCH): Note[] =>
  Array.from({ length: count }, (): Note[] => [[hertz, ms], rest(gap)]).flat();

const TUNES = {
  'go-ahead': pips(1, 90, 0),
  queued: pips(2, 200, 120),
  'limit-near': pips(3, 60, 60),
  denied: [[400, 500]],
  revoked: [
    [1200, 130],
    [800, 130],
    [500, 260],
  ],
  ringing: [...pips(2, 350, 150, 900), rest(1500)],
  'service-lost': [
    [900, 250],
    [600, 450],
  ],
  'service-back': [
    [600, 150],
    [900, 250],
  ],
  'channel-unheard': [...pips(2, 120, 80, 900), [600, 300]],
  barred: [[600, 150], [900, 150], rest(80), ...pips(2, 150, 80, 450)],
  message: [
    [1000, 100],
    [1500, 100],
  ],
  volume: [[1000, 60]],
  'emergency-raised': [[1400, 400]],
  'emergency-sent': pips(4, 100, 60, 1400),
  'emergency-received': [
    [700, 150],
    [1050, 150],
    [1400, 400],
  ],
  alarm: Array.from({ length: 3 }, (): Note[] => [
    [960, 120],
    [1440, 120],
  ]).flat(),
} satisfies Record<string, readonly Note[]>;

export type Tone = keyof typeof TUNES;

export const TONES = Object.keys(TUNES) as Tone[];

const PEAK = 7000;
/** A soft edge keeps the sound inside the notch. */
const EDGE_MS = 25;

function render(notes: readonly Note[]): Int16Array {
  const perMs = SAMPLE_RATE / 1000;
  const pcm = new Int16Array(perMs * notes.reduce((sum, [, ms]) => sum + ms, 0));
  let start = 0;
  for (const [hertz, ms] of notes) {
    for (let at = 0; at < ms * perMs; at++) {
      const edge = Math.min(at / perMs, ms - at / perMs, EDGE_MS) / EDGE_MS;
      pcm[start + at] =
        PEAK * Math.sin((edge * Math.PI) / 2) ** 2 * Math.sin((2 * Math.PI * hertz * at) / SAMPLE_RATE);
    }
    start += ms * perMs;
  }
  return pcm;
}

const rendered = new Map<Tone, Int16Array>();

export function soundOf(tone: Tone): Int16Array {
  const pcm = rendered.get(tone) ?? render(TUNES[tone]);
  rendered.set(tone, pcm);
  return pcm;
}

export const atTalkerPitch = (tone: Tone): boolean =>
  TUNES[tone].every(([hertz]) => [0, TALKER_PITCH].includes(hertz));

/** For a radio with no voice: one beep for the first channel, and so on, with a long one for each five. */
export const countOut = (number: number): Int16Array =>
  render([...pips(Math.floor(number / 5), 350, 120, 1200), ...pips(number % 5, 90, 120, 1200)].slice(0, 24));
