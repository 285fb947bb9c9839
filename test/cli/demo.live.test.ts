import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { encodeWav } from '../../src/device/wav.ts';
import { bin, eventually, scratch, talkburst } from '../support/processes.ts';
import { samplesOf, speak } from '../support/speech.ts';
import { COMPLAINTS, tshark } from '../support/tshark.ts';
import { expectHeard, PHRASES } from '../support/world.ts';

const distinct = (rows) => [...new Set(rows.map((row) => row.join(' ').trim()))];

/** Runs the demo on a stereo, 24-bit, 44.1 kHz recording. */
function demo(...args) {
  const out = scratch();
  const speech = join(out, 'my speech.WAV');
  execFileSync('sox', ['-', '-r', '44100', '-c', '2', '-b', '24', '-t', 'wav', speech], {
    input: encodeWav(speak(PHRASES.alice)),
  });
  const result = talkburst(['demo', '--speech', speech, '--out', out, ...args]);
  expect(result).toMatchObject({
    status: 0,
    stderr: '',
    stdout: expect.stringMatching(/Access time: [\d.]+ ms/),
  });
  for (const name of ['bob', 'carol']) {
    expectHeard(samplesOf(readFileSync(join(out, `${name}-heard.wav`)).subarray(44)), speak(PHRASES.alice));
  }
  // By content first: a port that the kernel chose may be some other protocol's usual one.
  const options = [
    'udp.try_heuristic_first:TRUE',
    'tcp.try_heuristic_first:TRUE',
    'udp.check_checksum:TRUE',
    'tcp.check_checksum:TRUE',
  ];
  return (filter, fields, ...more) =>
    tshark(
      join(out, 'traffic.pcap'),
      [...options, ...more].flatMap((each) => ['-o', each]),
      filter,
      fields,
    );
}

test("tshark reads the MCPTT demo's capture as we meant it", () => {
  const read = demo();
  const tight = ['amr.encoding.version:RFC 3267 BW-efficient', 'amr.mode:Wideband AMR'];
  expect(
    read(
      `${COMPLAINTS} || !(sip || rtp || rtcp || udp.length == 8 || tcp.flags.syn == 1 || tcp.len == 0)`,
      'frame.number _ws.expert.message',
      ...tight,
    ),
  ).toEqual([]);

  expect(
    distinct(read('sip.Method == "REFER"', 'sip.Refer-Sub sip.Require sip.P-Preferred-Service')),
  ).toEqual(['false multiple-refer urn:urn-7:3gpp-service.ims.icsi.mcptt']);
  expect(read('udp && sip.Method && udp.length > 1308', 'frame.number')).toEqual([]);
  const published = read('sip.Method == "PUBLISH" && xml', 'sip.Event sip.Expires').flat();
  expect(new Set(published.join().split(','))).toEqual(new Set(['poc-settings', 'presence', '4294967295']));

  const floor = 'rtcp.app.name == "MCPT"';
  expect(
    distinct(read(floor, 'rtcp.app.subtype'))
      .map(Number)
      .sort((a, b) => a - b),
  ).toEqual([0, 2, 4, 5, 10, 17]);
  expect(
    distinct(
      read(`${floor} && rtcp.app.subtype == 17`, 'rtcp.app_data.mcptt.duration rtcp.app_data.mcptt.priority'),
    ),
  ).toEqual(['60 1']);
  expect(distinct(read(`${floor} && rtcp.app.subtype == 2`, 'rtcp.mcptt.granted_partys_id'))).toEqual([
    'sip:alice@example.org',
    'sip:bob@example.org',
  ]);
  expect(distinct(read('rtcp.app.name == "MCPC"', 'rtcp.app.subtype')).sort()).toEqual(['16', '17', '2']);

  // Payload type 97, no mode request, one good frame at 23.85 kbit/s: 487 bits, so 61 bytes where octet alignment takes 62.
  expect(
    distinct(read('rtp', 'rtp.p_type amr.wb.cmr amr.toc.f amr.wb.toc.ft amr.toc.q udp.length', ...tight)),
  ).toEqual([`97 15 0 8 1 ${8 + 12 + 61}`]);
  expect(read('rtp.marker == 1', 'frame.number')).toHaveLength(6);
});

test.each(['poc2', 'poc1'])("tshark reads the %s demo's capture as we meant it", (dialect) => {
  const read = demo('--once', '--dialect', dialect);
  expect(read(COMPLAINTS, 'frame.number _ws.expert.message')).toEqual([]);
  expect(distinct(read('sip.Method == "REGISTER"', 'sip.User-Agent'))).toEqual([
    expect.stringContaining(`PoC-client/OMA${dialect.at(-1)}.0`),
  ]);
  expect(read('sip.Method == "REFER"', 'sip.Refer-To')[0]).toEqual([
    '<sip:fire1@example.org;session=prearranged>',
  ]);
  expect(distinct(read('rtcp.app.subtype == 2', 'rtcp.app.poc1.sip.uri rtcp.app.poc1.disp.name'))).toEqual([
    'sip:alice@example.org Alice',
    'sip:bob@example.org Bob',
  ]);
  expect(read('rtp', 'amr.nb.toc.ft')[0]).toEqual(['7,7,7,7,7,7,7,7']);
});

test('the demo refuses a recording that is no speech, and says why', () => {
  const folder = scratch();
  for (const [content, message] of [
    [encodeWav(new Int16Array(16_000)), 'is silent'],
    [encodeWav(speak(PHRASES.alice).subarray(0, 800)), 'lasts 0.05 s'],
    ['ID3 this is not a WAV file at all, though it is named as one', 'WAV'],
  ]) {
    writeFileSync(join(folder, 'bad.wav'), content);
    const result = talkburst(['demo', '--speech', 'bad.wav'], { cwd: folder });
    expect(result).toMatchObject({ status: 2, stderr: expect.stringContaining(message) });
  }
});

test('in a terminal the demo stays up, and a key makes a radio talk', async () => {
  const out = scratch();
  const tmux = (...args) => execFileSync('tmux', ['-S', join(out, 'tmux'), ...args], { encoding: 'utf8' });
  const shows = (pattern) =>
    eventually(() => expect(tmux('capture-pane', '-p', '-S', '-200')).toMatch(pattern));
  // With no ALSA configuration it finds no sound device, whatever the machine has.
  const command = 'ALSA_CONFIG_PATH=/dev/null "$0" "$1" demo --out "$2"; echo "exit $?"; cat';
  tmux('new-session', '-d', '-x', '160', 'sh', '-c', command, process.execPath, bin, out);
  onTestFinished(() => void tmux('kill-server'));
  await shows(/in a browser: http:\/\/127\.0\.0\.1:\d+\/#token=[\s\S]*Your turn/);
  tmux('send-keys', '3');
  await shows(/Carol +has the floor[\s\S]*Alice +has played/);
  tmux('send-keys', 'q');
  await shows(/traffic\.pcap\s+exit 0/);
});
