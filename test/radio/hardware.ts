import { UserError } from '../../src/common/errors.ts';

/** A device that can be pulled out and put back. */
class Pluggable {
  present = true;
  listener;
  #retry;

  whenAvailable(retry) {
    this.#retry = retry;
    return () => {
      this.#retry = undefined;
    };
  }

  unplug() {
    this.present = false;
    this.listener?.lost(new Error('The device was unplugged.'));
  }

  plug() {
    this.present = true;
    this.#retry?.();
  }

  attach(listener) {
    if (!this.present) throw new UserError('There is no line "PTT".', 'Check its name.');
    this.listener = listener;
    return () => {
      this.listener = undefined;
    };
  }
}

export class Line extends Pluggable {
  level = false;
  reads = 0;

  open(listener) {
    const active = () => {
      this.reads++;
      return this.level;
    };
    return { active, close: this.attach(listener) };
  }

  set(level) {
    this.level = level;
    this.listener?.edge();
  }
}

export class Knob extends Pluggable {
  open(listener) {
    return { close: this.attach(listener) };
  }
}

export class Light {
  history = [];

  open() {
    return { set: (on) => this.history.push(on), close: () => this.history.push(false) };
  }

  get on() {
    return this.history.at(-1);
  }
}

export const button = (action, line = new Line()) => ({ action, line, name: 'Line PTT', debounceMs: 20 });

/** The amplitude of one pitch in the sound, by a single Fourier coefficient. */
export function amplitudeAt(hertz, pcm) {
  let [re, im] = [0, 0];
  for (const [at, sample] of pcm.entries()) {
    re += sample * Math.cos((2 * Math.PI * hertz * at) / 16_000);
    im += sample * Math.sin((2 * Math.PI * hertz * at) / 16_000);
  }
  return (2 * Math.hypot(re, im)) / pcm.length;
}

/** The most of that pitch in any 40 ms. */
export function loudestAt(hertz, pcm) {
  let most = 0;
  for (let at = 0; at + 640 <= pcm.length; at += 160)
    most = Math.max(most, amplitudeAt(hertz, pcm.subarray(at, at + 640)));
  return most;
}
