import type { Clock } from '../../common/clock.ts';
import type { Radio } from '../../radio/radio.ts';
import type { Entry } from './entries.ts';
import type { Recorder } from './follower.ts';
import { outages } from './outages.ts';
import { presses } from './presses.ts';
import { receptions } from './receptions.ts';

/**
 * Turns a radio's events into entries for a field trial. Call it before the radio starts, and what it
 * returns before the radio stops, since signing off is no outage.
 */
export function recordField(radio: Radio, clock: Clock, keep: (entry: Entry) => void): () => void {
  const startedAt = clock.now();
  const now = (): number => Math.round(clock.now() - startedAt);
  const recorder: Recorder = { radio, now, write: (entry) => keep({ t: now(), ...entry }) };
  const followers = [presses(recorder), receptions(recorder), outages(recorder)];
  keep({ t: 0, type: 'start' });
  const unlisten = radio.listen((event) => {
    for (const follower of followers) follower.hear(event);
  });
  return () => {
    unlisten();
    for (const follower of followers) follower.stop?.();
    keep({ t: now(), type: 'stop' });
  };
}
