import { execFileSync } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFailed, onTestFinished, test } from 'vitest';
import { KEYS } from '../ims/card.ts';
import { eventually, startRadio } from '../support/processes.ts';
import { freePorts, LOOPBACK, launch, scratchFolder } from './processes.ts';

test("Kamailio's reg event takes the place of REGISTER at keep-alives, and brings back a binding that it has removed", async () => {
  const [port, folder] = [freePorts(1), scratchFolder()];
  const input = ['standard', 'presence'].map((name) =>
    readFileSync(`/usr/share/kamailio/db_sqlite/${name}-create.sql`),
  );
  execFileSync('sqlite3', [join(folder, 'db')], { input: `BEGIN;${input.join('')}COMMIT;` });
  const proxy = `sip:${LOOPBACK}:${port}`;
  const defines = [`ADDRESS=${LOOPBACK}:${port}`, `SELF="${proxy}"`, `DATABASE="sqlite://${folder}/db"`];
  const config = join(import.meta.dirname, 'reg-event.cfg');
  const kamailio = launch(
    'kamailio',
    ['-DD', '-E', '-f', config, '-Y', folder, ...defines.flatMap((each) => ['-A', each])],
    folder,
  );
  onTestFailed(() => console.error(kamailio.stderr));
  await eventually(() => expect(kamailio.stderr).toContain('listening'));
  const took = (request) => kamailio.stderr.split(`took ${request}`).length - 1;

  const account = { dialect: 'poc2', pre_established: false, keep_alive_seconds: 1 };
  const radio = await startRadio('alice', proxy, { account, sim: KEYS });
  await eventually(() => expect(took('SUBSCRIBE reg')).toBeGreaterThan(1));
  const before = took('REGISTER');
  await eventually(() => expect(took('SUBSCRIBE reg')).toBeGreaterThan(2));
  expect(took('REGISTER')).toBe(before);

  const socket = createSocket('udp4');
  onTestFinished(() => void socket.close());
  const lines = [
    `Via: SIP/2.0/UDP ${LOOPBACK};rport;branch=z9hG4bK1`,
    'From: <sip:a@b>;tag=1',
    'To: <sip:alice@example.org>',
  ];
  socket.send(
    [`OPTIONS ${proxy} SIP/2.0`, ...lines, 'Call-ID: 1', 'CSeq: 1 OPTIONS', '', ''].join('\r\n'),
    port,
    LOOPBACK,
  );
  await eventually(() => expect(took('REGISTER')).toBeGreaterThan(before));
  await radio.reaches({ service: 'ready' });
});
