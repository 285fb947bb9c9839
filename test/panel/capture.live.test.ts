import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { writePcap } from '../../src/trace/pcap.ts';
import { scratch, startLab, startRadio, talkburst } from '../support/processes.ts';
import { COMPLAINTS, tshark } from '../support/tshark.ts';

const ACCESS_TOKEN = 'eyJhbGciOi.an-access-token.c2lnbmVk';
// By content first: a port that the kernel chose may be some other protocol's usual one.
const OPTIONS = ['udp', 'tcp']
  .flatMap((layer) => [`${layer}.try_heuristic_first:TRUE`, `${layer}.check_checksum:TRUE`])
  .flatMap((option) => ['-o', option]);

test.each([
  ['mcptt', 'tcp', 'MCPT'],
  ['poc2', 'udp', 'PoC1'],
])(
  'ctl saves a %s call over %s that tshark reads, with no secret or speech',
  async (dialect, transport, name) => {
    const folder = scratch();
    const [file, tokenFile] = [join(folder, 'radio.pcap'), join(folder, 'token')];
    writeFileSync(tokenFile, ACCESS_TOKEN);
    const account = { dialect, access_token_file: dialect === 'mcptt' ? tokenFile : undefined };
    const proxy = `${(await startLab()).uri};transport=${transport}`;
    const [alice, bob] = await Promise.all(
      ['alice', 'bob'].map((each) => startRadio(each, proxy, { account })),
    );
    for (const radio of [alice, bob]) await radio.reaches({ service: 'ready' });
    await alice.call('ptt.press');
    await bob.reaches({ floor: 'listening' });
    await alice.call('ptt.release');
    await bob.notified('speech.played');

    const ctl = (...args) => talkburst(['ctl', ...args, '--url', alice.url, '--config', alice.file]);
    expect(ctl('trace.pcap', '--save', file)).toMatchObject({ status: 0, stderr: '' });
    expect(statSync(file).mode & 0o077).toBe(0);
    const read = (filter, fields) => tshark(file, OPTIONS, filter, fields).flat();
    expect(
      read(`${COMPLAINTS} || !(sip || rtcp || tcp.len == 0)`, 'frame.number _ws.expert.message'),
    ).toEqual([]);
    const rows = read('sip || rtcp', 'sip.auth.digest.response rtcp.app.name').filter(Boolean);
    expect(rows).toContain(name);
    expect(rows.filter((row) => !/^(MCP[TC]|PoC1)$/.test(row)).join()).toMatch(/^["X,]{32,}$/);
    const bytes = readFileSync(file, 'latin1');
    expect(bytes).not.toContain(ACCESS_TOKEN);
    expect(bytes.includes(`>${'X'.repeat(ACCESS_TOKEN.length)}<`)).toBe(dialect === 'mcptt');

    expect(ctl('status', '--save', file)).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('trace.pcap'),
    });
    expect(ctl('trace.pcap', '--save', folder)).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('EISDIR'),
    });
  },
);

test('tshark reads IPv6 addresses as they were', () => {
  const file = join(scratch(), 'six.pcap');
  const [from, to] = [
    { address: 'fe80::1:2%eth0', port: 5060 },
    { address: '::1', port: 5060 },
  ];
  const data = Buffer.from('OPTIONS sip:a@example.org SIP/2.0\r\nContent-Length: 0\r\n\r\n');
  writeFileSync(
    file,
    writePcap(['udp', 'tcp'].map((transport) => ({ time: 1500, flow: { transport, from, to }, data }))),
  );
  expect(tshark(file, OPTIONS, `sip && !(${COMPLAINTS})`, 'frame.time_epoch ipv6.src ipv6.dst')).toEqual(
    Array(2).fill(['1.500000000', 'fe80::1:2', '::1']),
  );
});
