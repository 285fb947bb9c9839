// Keys and knobs of the kernel's input devices: gpio-keys, rotary-encoder, USB speaker-microphones.
import { messageOf, UserError } from '../common/errors.ts';
import type { Dial, InputLine, InputListener, OpenInput } from '../radio/ports.ts';
import { inputHotplug, MatchingDevices, type Reader, type Wanted } from './evdev-devices.ts';
import { axisCode, HIGHEST_AXIS, HIGHEST_KEY, keyCode } from './input-codes.ts';
import type { EventDevice } from './native.d.ts';
import { opening } from './system-error.ts';

export { AXIS_NAMES, axisCode, KEY_NAMES, keyCode } from './input-codes.ts';

const EV_SYN = 0;
const EV_KEY = 1;
const EV_REL = 2;
const SYN_REPORT = 0;
const SYN_DROPPED = 3;
const AUTO_REPEAT = 2;

const KEY = { type: EV_KEY, lookUp: keyCode, highest: HIGHEST_KEY, example: 'KEY_F1' };
const AXIS = { type: EV_REL, lookUp: axisCode, highest: HIGHEST_AXIS, example: 'REL_DIAL' };

function want(device: string, given: string | number, kind: typeof KEY): Wanted {
  const code = typeof given === 'number' ? given : kind.lookUp(given);
  if (code !== undefined && Number.isInteger(code) && code >= 0 && code <= kind.highest) {
    return { device, type: kind.type, code };
  }
  throw new UserError(
    'the kernel has no such name or code.',
    `Use a name such as ${kind.example}, or a code from 0 to ${kind.highest}; "evtest" shows both.`,
  );
}

const gone = (name: string, error: unknown): UserError =>
  new UserError(`${name} is gone (${messageOf(error)}).`, 'Plug it in again.');

/** Follows one key of one device, through any overflow of the kernel's queue. */
function followKey(device: EventDevice, key: number, set: (down: boolean) => void): Reader {
  let skipping = false;
  return (events) => {
    let stale = false;
    for (const { type, code, value } of events) {
      if (type === EV_SYN && code === SYN_DROPPED) skipping = true;
      else if (skipping) {
        stale = true;
        skipping = type !== EV_SYN || code !== SYN_REPORT;
      } else if (type === EV_KEY && code === key && value !== AUTO_REPEAT) set(value !== 0);
    }
    // Last, since the events of this read are older than the state.
    if (stale && !skipping) set(device.isDown(key));
  };
}

async function openKey(name: string, wanted: Wanted, listener: InputListener): Promise<OpenInput> {
  const holders = new Set<EventDevice>();
  const devices: MatchingDevices = new MatchingDevices(wanted, {
    added(device, late) {
      // A key that is plugged in while down is no press.
      if (!late && device.isDown(wanted.code)) holders.add(device);
      return followKey(device, wanted.code, (down) => {
        const was = holders.size > 0;
        if (down) holders.add(device);
        else holders.delete(device);
        if (holders.size > 0 !== was && !devices.closed) listener.edge();
      });
    },
    lost: (error) => listener.lost(gone(name, error)),
  });
  await devices.open();
  return {
    active() {
      if (devices.closed) throw gone(name, 'it is closed');
      return holders.size > 0;
    },
    close: () => devices.close(),
  };
}

/** A key, which is down while any device of that name holds it. `*` in the name stands for any text. */
export function evdevKey({ device, key }: { device: string; key: string | number }): InputLine {
  const name = `Key ${key} of input device ${JSON.stringify(device)}`;
  const hotplug = inputHotplug();
  return {
    whenAvailable: (retry) => hotplug.whenAvailable(retry),
    async open(listener) {
      await hotplug.attempting();
      return opening(name, () => openKey(name, want(device, key, KEY), listener));
    },
  };
}

/** A relative axis of every device of that name. */
export function evdevDial({ device, axis }: { device: string; axis: string | number }): Dial {
  const name = `Axis ${axis} of input device ${JSON.stringify(device)}`;
  const hotplug = inputHotplug();
  return {
    whenAvailable: (retry) => hotplug.whenAvailable(retry),
    open: (listener) =>
      opening(name, async () => {
        await hotplug.attempting();
        const wanted = want(device, axis, AXIS);
        const read: Reader = (events) => {
          const moves = events.filter(({ type, code }) => type === EV_REL && code === wanted.code);
          const steps = moves.reduce((sum, { value }) => sum + value, 0);
          if (steps !== 0) listener.turned(steps);
        };
        const devices = new MatchingDevices(wanted, {
          added: () => read,
          lost: (error) => listener.lost(gone(name, error)),
        });
        await devices.open();
        return devices;
      }),
  };
}
