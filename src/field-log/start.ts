import type { Platform } from '../common/platform.ts';
import { randomToken } from '../common/random.ts';
import { SOFTWARE } from '../common/software.ts';
import { labelOf, type RadioConfig } from '../config/radio-config.ts';
import type { Radio } from '../radio/radio.ts';
import { encode } from './format.ts';
import { recordField } from './recorder/record.ts';
import { LogWriter } from './writer.ts';

/** A hung disk must not keep the radio from stopping. */
const LAST_WRITE_MS = 2000;

/** Keeps the field log of a radio that is about to start. Call what it returns before the radio stops. */
export function startFieldLog(radio: Radio, config: RadioConfig, platform: Platform): () => Promise<void> {
  const { field_log: options, account } = config;
  const { clock, log } = platform;
  const writer = new LogWriter(config.state_dir, 1024 * options.max_kib, log);
  const whose = { radio: options.label ?? labelOf(config), run: randomToken(platform.random) };
  let n = 0;
  const stop = recordField(radio, clock, (entry) => {
    const about = entry.type === 'start' ? { software: SOFTWARE, dialect: account.dialect } : {};
    writer.append(encode({ ...whose, n: n++, wall: Math.round(clock.wall()), ...entry, ...about }));
  });
  return () => {
    stop();
    return new Promise((resolve) => {
      const timeout = clock.after(LAST_WRITE_MS, resolve);
      void writer.flushed().then(() => {
        timeout.cancel();
        resolve();
      });
    });
  };
}
