// Input devices that a test plugs into the guest's kernel, through the module `uinput`.
import { execFileSync } from 'node:child_process';
import { closeSync, openSync, writeSync } from 'node:fs';

export const EV_KEY = 1;
export const EV_REL = 2;
export type InputEvent = [type: number, code: number, value: number];

const EVENT_BYTES = 24;

/** In the guest: methods for an agent to serve. */
export const uinputMethods = {
  /** Returns the device's handle. */
  plug(name: string, codes: [type: number, code: number][]) {
    const device = openSync('/dev/uinput', 'w');
    execFileSync('/bin/uinput', [name, ...codes.flat().map(String)], {
      stdio: ['pipe', 'pipe', 'pipe', device],
    });
    return device;
  },
  /** Sends each event as a report of its own, and all before this process can read any. */
  emit(device: number, events: InputEvent[]) {
    // The zeros after each event are a SYN_REPORT.
    const bytes = Buffer.alloc(events.length * 2 * EVENT_BYTES);
    events.forEach(([type, code, value], index) => {
      const at = index * 2 * EVENT_BYTES;
      bytes.writeUInt16LE(type, at + 16);
      bytes.writeUInt16LE(code, at + 18);
      bytes.writeInt32LE(value, at + 20);
    });
    writeSync(device, bytes);
  },
  unplug: (device: number) => closeSync(device),
};
