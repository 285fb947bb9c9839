import { once } from 'node:events';
import { connect } from 'node:net';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { WebSocket } from 'ws';
import { silentLog } from '../../src/common/log.ts';
import { parseRadioConfig } from '../../src/config/radio-config.ts';
import { ControlService } from '../../src/control/service.ts';
import { WebServer } from '../../src/control/web-server.ts';
import { control, eventually, startLab, startRadio, TOKEN } from '../support/processes.ts';
import { SimulatedClock } from '../support/simulated-clock.ts';
import { radioToml } from '../support/station.ts';

test('the API is on loopback unless the configuration says otherwise', () => {
  expect(parseRadioConfig(radioToml('alice', 'sip:127.0.0.1'), 'radio.toml').control.listen).toBe(
    '127.0.0.1:8700',
  );
});

test('a radio bounds connections with the token and without, and idle strangers lock nobody out', async () => {
  const alice = await startRadio('alice', (await startLab()).uri);
  const port = Number(new URL(alice.url).port);
  const strangers = [];
  onTestFinished(() => strangers.map((socket) => socket.destroy()));
  while (strangers.length < 300) {
    strangers.push(
      connect(port, '127.0.0.1')
        .on('error', () => {})
        .resume(),
    );
    await once(strangers.at(-1), 'connect');
  }
  await eventually(() => expect(strangers.filter(({ closed }) => !closed)).toHaveLength(64));

  await expect(once(new WebSocket(alice.url), 'open')).rejects.toThrow('401');
  await expect(once(new WebSocket(`${alice.url}?token=${TOKEN}`), 'open')).rejects.toThrow('401');
  for (let open = 1; open < 32; open++) await control(alice.url);
  await expect(control(alice.url)).rejects.toThrow('503');

  const eager = connect(port, '127.0.0.1');
  eager.write('GET / HTTP/1.1\r\nHost: localhost\r\n\r\n'.repeat(500));
  expect(
    Buffer.concat(await eager.toArray())
      .toString()
      .match(/HTTP\/1\.1 200/g),
  ).toHaveLength(16);

  const captures = await Promise.allSettled(Array.from({ length: 32 }, () => alice.call('trace.pcap')));
  expect(captures[0].status).toBe('fulfilled');
  expect(captures.some(({ reason }) => reason?.code === -32_001)).toBe(true);
});

describe('a program on a real socket, in simulated time', () => {
  async function rig() {
    const clock = new SimulatedClock();
    const radio = {
      pressed: false,
      status: {},
      press: () => (radio.pressed = true),
      release: () => (radio.pressed = false),
    };
    radio.listen = (listener) => {
      radio.tell = listener;
      return () => {};
    };
    const service = new ControlService(radio, { clock, log: silentLog });
    let near: WebSocket;
    const serve = (socket) => {
      near = socket;
      service.serve(socket);
    };
    const server = new WebServer({ token: TOKEN, site: () => ({}), routes: new Map([['/rpc', serve]]) });
    const { port } = await server.listen({ address: '127.0.0.1', port: 0 });
    onTestFinished(() => {
      service.close();
      server.close();
      expect(clock.pending).toBe(0);
    });
    const program = await control(`ws://127.0.0.1:${port}/rpc`);
    return { clock, radio, program, near, closed: once(near, 'close') };
  }

  test.each([
    ['a press', 3000, 'ptt.press'],
    ['only its place', 30_000, 'status'],
  ])('one that holds %s stays while it answers pings, and goes when it sleeps', async (_, ms, method) => {
    const { clock, radio, program, near, closed } = await rig();
    await program.call(method);
    for (let round = 0; round < 3; round++) {
      clock.advance(ms);
      await once(near, 'pong');
    }
    expect(radio.pressed).toBe(method === 'ptt.press');
    program.socket.pause();
    clock.advance(2 * ms);
    await closed;
    expect(radio.pressed).toBe(false);
  });

  test('output for one that has stopped reading stays under 1 MiB and a message, and its press ends', async () => {
    const { radio, program, near, closed } = await rig();
    await program.call('ptt.press');
    program.socket.pause();
    const send = vi.spyOn(near, 'send');
    let most = 0;
    for (let told = 0; told < 1000; told++) {
      radio.tell({ type: 'fault', message: 'x'.repeat(64_000) });
      most = Math.max(most, near.bufferedAmount);
    }
    await closed;
    expect(most).toBeLessThan(2 ** 20 + 65_000);
    expect(send.mock.calls.length).toBeLessThan(1000);
    expect(radio.pressed).toBe(false);
  });

  test.each(['ping', 'pong'])('a flood of %ss ends the connection', async (frame) => {
    const { program, near, closed } = await rig();
    program.socket.ping();
    await once(program.socket, 'pong');
    for (let sent = 0; sent < 3000; sent++) program.socket[frame]();
    await closed;
    expect(near.readyState).toBe(WebSocket.CLOSED);
  });
});
