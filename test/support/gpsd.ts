import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { eventually, scratch } from './processes.ts';

const LOOPBACK = '127.0.0.1';

function sentence(body) {
  const sum = [...body].reduce((each, char) => each ^ char.charCodeAt(0), 0);
  return `$${body}*${sum.toString(16).toUpperCase().padStart(2, '0')}\r\n`;
}

/** Degrees and minutes, and the hemisphere. */
function angle(value, digits, [positive, negative]) {
  const minutes = Math.round(Math.abs(value) * 60e5) / 1e5;
  const degrees = String(Math.floor(minutes / 60)).padStart(digits, '0');
  return `${degrees}${(minutes % 60).toFixed(5).padStart(8, '0')},${value < 0 ? negative : positive}`;
}

/** A minute of a receiver that stands still. */
function nmea(latitude, longitude) {
  const place = `${angle(latitude, 2, 'NS')},${angle(longitude, 3, 'EW')}`;
  return Array.from({ length: 60 }, (_, second) => `1200${String(second).padStart(2, '0')}.00`)
    .flatMap((time) => [
      `GPGGA,${time},${place},1,08,0.9,30.0,M,47.0,M,,`,
      `GPRMC,${time},A,${place},0.0,0.0,010624,,,A`,
    ])
    .map(sentence)
    .join('');
}

async function freePort() {
  const server = createServer().listen(0, LOOPBACK);
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** Debian's gpsd on loopback, fed by gpsfake, until the test ends. It has a fix once this returns. */
export async function startGpsd(latitude, longitude, { port } = {}) {
  port ??= await freePort();
  const folder = scratch();
  const file = join(folder, 'receiver.nmea');
  writeFileSync(file, nmea(latitude, longitude));
  // In a group of its own, so that gpsd ends with it. gpsd is in sbin, which a user's PATH may lack.
  const child = spawn('gpsfake', ['--quiet', '--nowait', '--cycle', '0.05', '--port', String(port), file], {
    detached: true,
    stdio: ['ignore', 'ignore', 'pipe'],
    env: { ...process.env, TMPDIR: folder, PATH: `${process.env.PATH}:/usr/sbin` },
  });
  await once(child, 'spawn');
  const exited = once(child, 'close');
  let said = '';
  child.stderr.on('data', (data) => {
    said += data;
  });
  let stopped: Promise<void> | undefined;
  function stop() {
    stopped ??= (async () => {
      if (child.exitCode === null) process.kill(-child.pid, 'SIGTERM');
      await exited;
    })();
    return stopped;
  }
  onTestFinished(stop);

  const watcher = await eventually(async () => {
    const socket = connect(port, LOOPBACK);
    await once(socket, 'connect').catch((error) => Promise.reject(new Error(`${error.message}\n${said}`)));
    return socket;
  });
  let reports = '';
  watcher.on('data', (data) => {
    reports += data;
  });
  watcher.write('?WATCH={"enable":true,"json":true};\n');
  await eventually(() => {
    if (!reports.includes('"lat"')) throw new Error(`gpsd has no fix:\n${said}${reports}`);
  }).finally(() => watcher.destroy());
  /** `endpoint` is for `gpsdLocator`, and `address` for `location.gpsd`. */
  return { endpoint: { address: LOOPBACK, port }, address: `${LOOPBACK}:${port}`, stop };
}
