import { describe, expect, test, vi } from 'vitest';
import { BOBS, bench, DIALECTS } from './bench.ts';
import { RADIO } from './server.ts';

const STRANGER = { address: '127.0.0.66', port: 5060 };

/** What the server would have said comes from another address. */
async function asStranger(b, work) {
  const { send } = b.server;
  b.server.send = (text) => b.net.inject(Buffer.from(text), STRANGER, RADIO);
  await work();
  b.server.send = send;
}

describe.each(DIALECTS)('%s', (dialect) => {
  test('a stranger cannot call, end a call or answer for the server, and is told nothing', async () => {
    const b = await bench(dialect);
    const refer = await b.refer();
    await asStranger(b, async () => {
      await b.server.reply(refer, 403);
      await b.invite(['Priv-Answer-Mode: Auto']);
      await b.session.request('BYE');
      await b.session.request('OPTIONS');
    });
    expect(b.status).toMatchObject({ preEstablished: true, call: { state: 'calling' }, waiting: null });
    expect(b.net.packets.filter(({ to }) => to.address === STRANGER.address)).toEqual([]);
    expect((await b.do('statistics')).dropped.sip).toBe(4);
  });

  test('nothing that even the server sends opens the microphone', async () => {
    const b = await bench(dialect);
    const start = vi.spyOn(b.radio.microphone, 'start');
    await b.connect({ ...BOBS, override: true });
    await b.session.control(b.packets.granted(), b.packets.idle(), b.packets.granted());
    await b.clock.run(1000);
    const { dialog } = await b.invite(['Priv-Answer-Mode: Auto', 'Answer-Mode: Auto;require']);
    await dialog.control(b.packets.granted());
    await b.clock.run(3000);
    expect([b.status.call.state, start.mock.calls.length, b.session.speech, dialog.speech]).toEqual([
      'active',
      0,
      [],
      [],
    ]);
    await b.press();
    expect(start).toHaveBeenCalledOnce();
  });
});

test("a stranger's connection is closed at once", async () => {
  const b = await bench('mcptt');
  let closed = false;
  void b.net
    .host(STRANGER.address)
    .network.connect(RADIO)
    .then((connection) => {
      connection.onClose = () => {
        closed = true;
      };
    });
  await b.clock.run(50);
  expect(closed).toBe(true);
});
