// Loaded into a radio ahead of its bundle. A socket stands in for the GPIO line's descriptor: each byte is an
// edge and the new level. The time at which the speaker is started goes back on it.
import { Socket } from 'node:net';
import type { Addon, AlsaDevice, Notify } from '../../src/device/native.d.ts';

const wire = new Socket({ fd: 3 }).unref();

function tell(what: string): void {
  const at = Number(process.hrtime.bigint()) / 1e6;
  setImmediate(() => wire.write(`${what} ${at}\n`));
}

class WiredInput {
  #down = false;

  constructor(_path: string, _offset: number, _bias: string, _activeLow: boolean, notify: Notify) {
    wire.on('data', (levels) => {
      this.#down = levels.at(-1) === 1;
      notify();
    });
  }

  active(): boolean {
    return this.#down;
  }

  async open(): Promise<void> {}

  async close(): Promise<void> {}
}

function rewire(addon: Addon): void {
  const { PlaybackStream } = addon;
  addon.readGpioChip = async () => ({
    name: 'bench',
    label: 'bench',
    lines: [{ name: 'PTT', consumer: '' }],
  });
  addon.GpioInput = WiredInput;
  addon.PlaybackStream = class extends PlaybackStream {
    constructor(device: AlsaDevice, notify: Notify, bridgeMs: number) {
      super(device, notify, bridgeMs);
      tell('started');
    }
  };
}

const { dlopen } = process;
process.dlopen = (module, path) => {
  dlopen(module, path);
  rewire((module as { exports: Addon }).exports);
};
