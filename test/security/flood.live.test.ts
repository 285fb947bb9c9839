import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { body, mcpttInfo, multipart, sdp } from '../conformance/bodies.ts';
import { wire } from '../sip/scripted-peer.ts';
import { eventually, startLab, startRadio } from '../support/processes.ts';

const HEAP_MIB = 48;
const RESIDENT_MIB = 200;

const info = (inner) => body('application/vnd.3gpp.mcptt-info+xml', `<mcpttinfo>${inner}</mcpttinfo>`);
const names = (count) => Array.from({ length: count }, (_, index) => `;p${index}`).join('');

/** Each as large as a datagram, or a limit, lets it be. */
const EXCESSES = [
  () => ({ from: names(2000), content: body('text/plain', 'x'.repeat(50_000)) }),
  () => ({ from: `;x="${'€'.padEnd(30_000)}"`, content: body('text/plain', 'x'.repeat(30_000)) }),
  () => ({ method: 'OPTIONS', from: names(2000) }),
  () => ({
    method: 'INVITE',
    from: names(2000),
    content: multipart(sdp('mcptt'), mcpttInfo({ type: 'private' })),
  }),
  () => ({ method: 'INVITE', content: sdp('mcptt', { lastLines: Array(5000).fill('a=mediaclk:') }) }),
  () => ({ headers: Array(5000).fill('X: y') }),
  () => ({ headers: [`Via: ${'a,'.repeat(15_000)}a`] }),
  () => ({ content: info('<a>'.repeat(20_000)) }),
  () => ({ content: multipart(...Array(1500).fill(body('a/b', 'x'))) }),
  (id) => ({
    content: info(
      `<alert-ind>true</alert-ind><mcptt-calling-user-id>sip:${id}@example.org</mcptt-calling-user-id><!--${'€'.padEnd(60_000)}-->`,
    ),
  }),
];

async function boundSocket() {
  const socket = createSocket('udp4').bind(0, '127.0.0.1');
  await once(socket, 'listening');
  return socket;
}

test(`a radio with ${HEAP_MIB} MiB of heap outlives a flood from its server's address, and then makes a call`, async () => {
  const [server, spare] = [await boundSocket(), await boundSocket()];
  onTestFinished(() => server.close());
  const { port } = spare.address();
  spare.close();
  const lab = await startLab();
  const env = { NODE_OPTIONS: `--max-old-space-size=${HEAP_MIB}` };
  const alice = await startRadio(
    'alice',
    lab.uri,
    { account: { local_port: port, answer_mode: 'manual' } },
    { env },
  );
  const bob = await startRadio('bob', lab.uri);
  for (const radio of [alice, bob]) await radio.reaches({ service: 'ready' });

  const statuses = new Map();
  let answered = () => {};
  server.on('message', (data) => {
    const [, status, id] = /^SIP\/2\.0 (\d+).*?branch=z9hG4bK(\d+)/s.exec(data) ?? [];
    if (!statuses.has(Number(id))) statuses.set(Number(id), status);
    answered();
  });
  const stopped = alice.exited.then(() => Promise.reject(new Error(alice.output().slice(-2000))));
  stopped.catch(() => {});
  for (let id = 0; id < 1000; id++) {
    const { method = 'MESSAGE', from = '', headers = [], content } = EXCESSES[id % EXCESSES.length](id);
    const lines = [
      `${method} sip:alice@127.0.0.1 SIP/2.0`,
      `Via: SIP/2.0/UDP 127.0.0.1:${server.address().port};branch=z9hG4bK${id}`,
      ...[`From: <sip:ptt@example.org>;tag=1${from}`, 'To: <sip:alice@example.org>', `Call-ID: ${id}`],
      ...[`CSeq: 1 ${method}`, `Contact: <sip:127.0.0.1:${server.address().port}>`],
      ...(content ? [`Content-Type: ${content.type}`] : []),
      ...headers,
    ];
    // One at a time, or the kernel would drop most of it. A lost one is sent again, as SIP does.
    const send = () => server.send(wire(lines, content?.text), port, '127.0.0.1');
    const repeats = setInterval(send, 500);
    send();
    try {
      while (!statuses.has(id)) await Promise.race([stopped, new Promise((resolve) => (answered = resolve))]);
    } finally {
      clearInterval(repeats);
    }
  }
  expect([...statuses.values()]).toEqual(expect.arrayContaining(['200', '400', '415', '513']));

  await alice.call('call.start', { type: 'private', targets: ['sip:bob@example.org'] });
  await bob.reaches({ call: { state: 'active' } });
  await alice.call('ptt.press');
  await bob.reaches({ floor: 'listening' });
  await eventually(() => expect(alice.output()).toContain('floor.granted'));
  expect(alice.output()).not.toMatch(/"level":"error"|"msg":"fault"/);
  const [, peakKib] = /VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${alice.child.pid}/status`, 'utf8'));
  expect(peakKib / 1024).toBeLessThan(RESIDENT_MIB);
});
