import { burstEnds } from './burst-ends.ts';
import { compareBuffers, type Plot } from './jitter.ts';
import { redundancy } from './redundancy.ts';
import type { Row } from './row.ts';
import { loadSpeech } from './speech.ts';
import { generatedTraces, recordedTraces, type Trace, traceFolder } from './traces.ts';

export type { Plot, Row };

/** No setting of the buffer was chosen on this seed. */
const SEED = 100;

export interface SimulatedResults {
  /** The recorded traces, the ends of a burst, and redundancy. */
  readonly rows: Row[];
  /** Made-up links of other kinds, held to the same bar as the recorded ones. */
  readonly generatedRows: Row[];
  /** For the recorded traces, or without them for the generated ones. */
  readonly plots: Plot[];
  readonly notes: string[];
}

/** Everything that is measured in simulated time, and so does not depend on the machine's speed. */
export async function runSimulated(seed = SEED): Promise<SimulatedResults> {
  const speech = loadSpeech();
  const compare = (traces: Trace[]) =>
    traces.flatMap((trace) => [
      compareBuffers(trace, 'continuous', speech),
      compareBuffers(trace, 'bursts', speech),
    ]);
  const recorded = compare(recordedTraces());
  const generated = compare(generatedTraces(seed));
  const absent = recorded.length === 0;
  return {
    rows: [
      ...recorded.flatMap(({ rows }) => rows),
      ...(await burstEnds(speech)),
      ...(await redundancy(speech)),
    ],
    generatedRows: generated.flatMap(({ rows }) => rows),
    plots: (absent ? generated : recorded).map(({ plot }) => plot),
    notes: absent
      ? [
          `No traces in ${traceFolder}, so only generated ones ran. TALKBURST_VECTORS names the folder above it.`,
        ]
      : [],
  };
}
