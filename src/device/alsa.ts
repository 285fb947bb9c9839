import { UserError } from '../common/errors.ts';
import { type Microphone, SAMPLE_RATE, type Speaker } from '../media/ports.ts';
import { addon } from './addon.ts';
import type { Direction, Notify, SystemError } from './native.d.ts';
import { errnoName, isDenied, isSystemError } from './system-error.ts';

export interface SoundDevice {
  /** How often sound has been lost to an overrun or an underrun. */
  xruns(): number;
  /** How often a speaker has covered for a pause of the event loop. */
  bridges?(): number;
  /** Gives the device back. A speaker's tail is still heard, and a file is whole once this resolves. */
  close(): void | Promise<void>;
}

/** A frame waits for the end of the period that completes it, and the far end must buffer for that wait. */
const PERIOD_MS: Record<Direction, number> = { capture: 5, playback: 10 };
/** Capture is read each period, so depth adds no delay. Playback depth is delay, and the cover for a pause. */
const PERIODS: Record<Direction, number> = { capture: 40, playback: 3 };
/** Stands in for an empty pull, which would otherwise be repeated at once, for ever. */
const SILENCE = new Int16Array((SAMPLE_RATE * PERIOD_MS.playback) / 1000);
/** Held for longer, a vowel turns into a buzz. */
const BRIDGE_MS = 60;
const BUSY = 'is in use by another program.';

const openDevice = (name: string, direction: Direction) =>
  new (addon().AlsaDevice)(name, direction, PERIOD_MS[direction], PERIODS[direction]);

function explain(name: string, direction: Direction, error: SystemError): UserError {
  const [role, lister] = direction === 'capture' ? ['microphone', 'arecord'] : ['speaker', 'aplay'];
  const device = `The ${role} "${name}"`;
  const lookUp = `Check that it is plugged in; "${lister} -L" lists the ALSA names.`;
  const code = errnoName(error);
  if (error.step === 'transfer') {
    return new UserError(
      `${device} ${code === 'ETIMEDOUT' ? 'has stalled' : `was lost (${error.message})`}.`,
      lookUp,
    );
  }
  if (code === 'EBUSY' || code === 'EAGAIN') {
    return new UserError(
      `${device} ${BUSY}`,
      'Stop that program ("fuser -v /dev/snd/*" names it), or use a shared device such as "default".',
    );
  }
  if (isDenied(error)) {
    return new UserError(`${device} may not be opened by this user.`, 'Add the user to the "audio" group.');
  }
  if (code === 'ECONNREFUSED') {
    return new UserError(`${device} needs a sound server that is not running.`, 'Start it, or name a card.');
  }
  if (error.step === 'configure') {
    return new UserError(
      `${device} takes no usable format (${error.message}).`,
      'Name it as "plughw:CARD=...", so that ALSA converts.',
    );
  }
  return new UserError(`${device} cannot be opened (${error.message}).`, lookUp);
}

/**
 * Why the device cannot be opened now, and the fix, as a failed start would put it; undefined if it can.
 * It blocks for as long as the opening takes, and prints nothing.
 */
export function checkAlsa(name: string, direction: Direction): string | undefined {
  if (name === '' || name.includes('\0')) {
    return `${JSON.stringify(name)} does not name a sound device. Give an ALSA name such as "default".`;
  }
  try {
    addon().checkAlsa(name, direction, PERIOD_MS[direction], PERIODS[direction]);
    return undefined;
  } catch (error) {
    if (!isSystemError(error)) throw error;
    return explain(name, direction, error).message;
  }
}

/** Whether a problem from `checkAlsa` is only that the device is taken, as it is while a radio runs. */
export const isAlsaBusy = (problem: string): boolean => problem.includes(`" ${BUSY}`);

export const probeAlsa = (name: string, direction: Direction): boolean =>
  checkAlsa(name, direction) === undefined;

export function alsaMicrophone(name: string): Microphone & SoundDevice {
  const device = openDevice(name, 'capture');
  let stopCurrent = (): void => {};

  return {
    start(listener) {
      stopCurrent();
      let over = false;
      const deliver = (): void => {
        const pcm = stream.read();
        if (pcm.length > 0) listener.samples(pcm);
      };
      const stream = new (addon().CaptureStream)(device, (error) => {
        deliver();
        if (!error || over) return;
        over = true;
        listener.failed(explain(name, 'capture', error));
      });
      const stop = (): void => {
        if (over) return;
        over = true;
        stream.stop();
        deliver();
      };
      stopCurrent = stop;
      return { stop };
    },
    xruns: () => device.xruns(),
    close() {
      stopCurrent();
      device.close();
    },
  };
}

export function alsaSpeaker(name: string, bridgeMs = BRIDGE_MS): Speaker & SoundDevice {
  const device = openDevice(name, 'playback');
  let stopCurrent = (): void => {};

  return {
    play(source) {
      stopCurrent();
      let over = false;
      let pulling = false;
      const stop = (): void => {
        over = true;
        // A stop from within a pull waits for that pull's sound.
        if (!pulling) stream.end();
      };
      const hungry: Notify = (error) => {
        if (over) return;
        if (error) {
          over = true;
          source.failed(explain(name, 'playback', error));
          return;
        }
        let pcm: Int16Array | undefined;
        pulling = true;
        try {
          pcm = source.pull();
          if (pcm) stream.write(pcm.length > 0 ? pcm : SILENCE);
        } finally {
          pulling = false;
          if (over || !pcm) stop();
        }
      };
      const stream = new (addon().PlaybackStream)(device, hungry, bridgeMs);
      stopCurrent = stop;
      return { stop };
    },
    bridges: () => device.bridges(),
    xruns: () => device.xruns(),
    close() {
      stopCurrent();
      device.close();
    },
  };
}
