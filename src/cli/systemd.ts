import { type Clock, Countdown } from '../common/clock.ts';
import { printable } from '../common/printable.ts';
import { notifySystemd } from '../device/systemd.ts';
import type { Radio } from '../radio/radio.ts';

/**
 * Tells systemd that the radio has started, and goes on feeding its watchdog from the event loop, so that a
 * hung loop is restarted. Being out of coverage is no reason to be restarted. Returns how to say that it is stopping.
 */
export function reportToSystemd(radio: Radio, clock: Clock): () => void {
  if (!process.env.NOTIFY_SOCKET) return () => {};
  const feeding = new Countdown(clock);
  const timeoutMs = Number(process.env.WATCHDOG_USEC) / 1000;
  const feed = (): void => {
    notifySystemd('WATCHDOG=1');
    feeding.start(timeoutMs / 3, feed);
  };
  let said = '';
  radio.listen((event) => {
    if (event.type !== 'status') return;
    const line = printable([event.service, event.channel, event.problem?.message].filter(Boolean).join(', '));
    if (line !== said) notifySystemd(`STATUS=${line}`);
    said = line;
  });
  notifySystemd('READY=1');
  if (timeoutMs > 0) feed();
  return () => {
    feeding.stop();
    notifySystemd('STOPPING=1');
  };
}
