import { systemClock } from '../common/clock.ts';
import { printable } from '../common/printable.ts';
import type { RadioEvent, RadioStatus } from '../radio/radio.ts';
import type { DemoRadio } from './fleet.ts';

function changes(was: RadioStatus, now: RadioStatus): string[] {
  const { talker, call } = now;
  const session = now.preEstablished ? 'with a pre-established session' : 'calling on demand';
  const newTalker = now.floor === 'listening' && talker && talker.uri !== was.talker?.uri;
  return [
    now.service === 'ready' && was.service !== 'ready' && `is in service on ${now.channel}, ${session}`,
    newTalker && `shows the talker: ${talker.name ?? talker.uri}`,
    was.floor === 'talking' && now.floor !== 'talking' && 'has sent the last word and frees the floor',
    was.call && !call && now.preEstablished && 'is out of the call, and keeps the pre-established session',
  ].flatMap((line) => line || []);
}

function tell(event: RadioEvent, { call }: RadioStatus): string | undefined {
  switch (event.type) {
    case 'call.started':
      return `${call?.direction === 'incoming' ? 'takes the call automatically' : 'has the call'} (${call?.codec})`;
    case 'floor.granted':
      return `has the floor. Access time: ${event.accessMs.toFixed(1)} ms`;
    case 'floor.queued':
      return `is queued, at place ${event.position ?? 'unknown'}`;
    case 'speech.played':
      return `has played ${(event.durationMs / 1000).toFixed(1)} s: ${event.frames} frames, ${event.concealed} concealed, buffered ${Math.round(event.meanBufferingMs)} ms`;
    default:
      if ('refusal' in event) return event.refusal?.message;
      return 'message' in event ? event.message : undefined;
  }
}

/** Prints what each radio reports, against the time since the start. */
export class Timeline {
  readonly #start = systemClock.now();
  readonly #print: (line: string) => void;

  constructor(print: (line: string) => void) {
    this.#print = print;
  }

  say(who: string, what: string): void {
    const seconds = ((systemClock.now() - this.#start) / 1000).toFixed(3);
    this.#print(printable(`${seconds.padStart(8)} s  ${who.padEnd(6)} ${what}`));
  }

  follow({ name, radio }: DemoRadio): void {
    let was = radio.status;
    radio.listen((event) => {
      const lines = event.type === 'status' ? changes(was, event) : [tell(event, radio.status)];
      if (event.type === 'status') was = event;
      for (const line of lines) if (line) this.say(name, line);
    });
  }
}
