import * as v from 'valibot';
import { Countdown } from '../common/clock.ts';
import { messageOf } from '../common/errors.ts';
import type { Fix, Locator } from '../common/location.ts';
import { type Connection, type Endpoint, formatEndpoint } from '../common/network.ts';
import type { Platform } from '../common/platform.ts';

const STALE_MS = 10 * 60_000;
const FIRST_RETRY_MS = 1000;
const LONGEST_RETRY_MS = 30_000;
/** Well above a position report. A list of satellites may be longer, and is not wanted. */
const LONGEST_LINE = 8192;
const WATCH = Buffer.from('?WATCH={"enable":true,"json":true};\n');

const within = (most: number) => v.pipe(v.number(), v.minValue(-most), v.maxValue(most));

/** Modes 0 and 1 are no fix, whatever position comes with them. */
const position = v.object({
  class: v.literal('TPV'),
  mode: v.picklist([2, 3]),
  lat: within(90),
  lon: within(180),
});

function fixIn(line: string): Fix | undefined {
  try {
    const report = v.safeParse(position, JSON.parse(line));
    return report.success ? { latitude: report.output.lat, longitude: report.output.lon } : undefined;
  } catch {
    return undefined;
  }
}

/** Cuts a stream into lines, and drops those that are too long. */
function byLine(take: (line: string) => void): (data: Buffer) => void {
  let partial = '';
  return (data) => {
    const lines = (partial + data.toString('latin1')).split('\n');
    partial = (lines.pop() ?? '').slice(0, LONGEST_LINE + 1);
    for (const line of lines) if (line.length <= LONGEST_LINE) take(line);
  };
}

/** Follows gpsd. When the fix is lost, as on entering a building, the last one serves until it is stale. */
export function gpsdLocator(platform: Platform, server: Endpoint): Locator & { close(): void } {
  const { clock, network, log } = platform;
  const gpsd = formatEndpoint(server);
  const retry = new Countdown(clock);
  let last: { fix: Fix; at: number } | undefined;
  let connection: Connection | undefined;
  let failures = 0;
  let closed = false;

  function lost(cause: string): void {
    if (closed) return;
    if (failures === 0) log.warn({ gpsd, cause }, 'gpsd is not there. Start it, or change location.gpsd.');
    retry.start(Math.min(FIRST_RETRY_MS * 2 ** failures++, LONGEST_RETRY_MS), connect);
  }

  function heard(line: string): void {
    const fix = fixIn(line);
    if (!fix || closed) return;
    if (!last || failures > 0) log.info({ gpsd }, 'gpsd has a fix');
    last = { fix, at: clock.now() };
    failures = 0;
  }

  function watch(made: Connection): void {
    connection = made;
    made.onData = byLine(heard);
    made.onClose = () => lost('it closed the connection');
    if (closed) made.close();
    else made.write(WATCH);
  }

  function connect(): void {
    network.connect(server).then(watch, (error) => lost(messageOf(error)));
  }

  connect();
  return {
    fix: () => (last && clock.now() - last.at <= STALE_MS ? last.fix : undefined),
    close() {
      closed = true;
      retry.stop();
      connection?.close();
    },
  };
}
