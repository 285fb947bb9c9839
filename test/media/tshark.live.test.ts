import { expect, test } from 'vitest';
import { nativeCodecs as codecs } from '../../src/device/codecs.ts';
import { TalkPath } from '../../src/media/talk-path.ts';
import { joinSound, ScriptedMicrophone } from '../support/fake-audio.ts';
import { speak } from '../support/speech.ts';
import { COMPLAINTS, capture, tshark } from '../support/tshark.ts';
import { haveVectors, vector } from '../support/vectors.ts';
import { collect, link, NARROWBAND, numberedBurst, range, silence, WIDEBAND } from './builders.ts';

const decodeAs = ({ rtp, rtcp }: { rtp: number; rtcp: number }) => [
  ...['-d', `udp.port==${rtp},rtp`, '-d', `udp.port==${rtcp},rtcp`],
];

test.each([
  { format: WIDEBAND, perPacket: 1, band: 'wb', mode: 'Wideband AMR' },
  { format: WIDEBAND, perPacket: 5, band: 'wb', mode: 'Wideband AMR' },
  { format: NARROWBAND, perPacket: 8, band: 'nb', mode: 'Narrowband AMR' },
])('tshark reads our bandwidth-efficient $format.codec, $perPacket frames a packet', async (setup) => {
  const { format, perPacket, band, mode } = setup;
  const { network, clock, near, far } = await link([format], perPacket);
  const { packets } = collect(far);
  const microphone = new ScriptedMicrophone(
    clock,
    joinSound([speak('Engine one.'), silence(800), speak('Go.')]),
  );
  near.keepAlive();
  // One burst in each mode, so that every frame length is checked.
  for (const bitrate of [4.75, 5.15, 5.9, 6.7, 7.4, 7.95, 10.2, 12.2, 12.65, 14.25, 16, 19, 20, 23.05, 24]) {
    const talk = new TalkPath({ clock, microphone, codecs }, { dtx: true, bitrate });
    talk.open({ drained() {}, failed: (error) => expect.unreachable(error.message) });
    talk.transmit(near);
    clock.advance(2300);
    talk.finish();
    clock.advance(100);
  }
  const types = new Set(packets.flatMap(({ frames }) => frames.map(({ type }) => type)));
  expect([...types]).toEqual(expect.arrayContaining(range(format.codec === 'AMR' ? 9 : 10)));

  const file = capture(network.packets);
  const options = [
    ...decodeAs(far.ports),
    ...['-d', `rtp.pt==${format.payloadType},amr`, '-o', `amr.mode:${mode}`],
    ...['-o', 'amr.encoding.version:RFC 3267 BW-efficient'],
  ];
  const fields = `rtp.ssrc rtp.seq rtp.timestamp rtp.marker amr.${band}.cmr amr.${band}.toc.ft amr.toc.q`;
  const read = tshark(file, options, 'amr', fields).map((row) =>
    row.map((cell) => cell.replaceAll('True', '1').replaceAll('False', '0').split(',').map(Number)),
  );
  expect(read).toEqual(
    packets.map(({ sequence, timestamp, marker, frames }) => [
      ...[[near.ssrc], [sequence], [timestamp], [Number(marker)], [15]],
      frames.map(({ type }) => type),
      frames.map(() => 1),
    ]),
  );
  expect(tshark(file, options, COMPLAINTS, 'frame.number _ws.expert.message')).toEqual([]);
});

test('tshark reads our reports, our BYE and our keep-alive', async () => {
  const { network, clock, near, far } = await link();
  far.keepAlive();
  near.beginBurst();
  network.fate = ({ at }) => (at === 200 ? [] : undefined);
  const sequences = numberedBurst(range(16)).map(({ frames }, n) => {
    const sequence = near.send(frames, n, n === 0);
    clock.advance(20);
    return sequence;
  });
  clock.advance(180);
  far.close();
  near.close();

  const file = capture(network.packets);
  const options = decodeAs(far.ports);
  const ssrc = `0x${near.ssrc.toString(16).padStart(8, '0')}`;
  const sender = 'rtcp.pt rtcp.senderssrc rtcp.sender.packetcount rtcp.sender.octetcount rtcp.sdes.text';
  const ntp = [String(clock.wallOffset / 1000 + 2_208_988_800), String(2 ** 31)];
  expect(
    tshark(file, options, 'rtcp.pt == 200', `${sender} rtcp.timestamp.ntp.msw rtcp.timestamp.ntp.lsw`),
  ).toEqual([['200,202,203', ssrc, '16', String(16 * 33), 'near@example.org', ...ntp]]);
  const block = 'rtcp.pt rtcp.ssrc.fraction rtcp.ssrc.cum_nr rtcp.ssrc.high_seq rtcp.ssrc.jitter';
  expect(tshark(file, options, `rtcp.ssrc.fraction && rtcp.ssrc.identifier == ${ssrc}`, block)).toEqual([
    ['201,202,203', '16', '1', String(sequences.at(-1)), '0'],
  ]);
  expect(tshark(file, options, 'udp.length == 8', 'udp.srcport')).toEqual([[String(far.ports.rtp)]]);
  expect(tshark(file, options, `${COMPLAINTS} || rtcp.length_check == 0`, 'frame.number')).toEqual([]);
});

test.skipIf(!haveVectors)('the RTP that another MCPTT server relayed is understood', async () => {
  const { network, clock, far, toFar, toNear } = await link();
  const { packets } = collect(far);
  const file = vector('mcptt', 'vectorcore-loopback.pcap');
  const rows = tshark(file, [], 'rtp && ip.src == 127.0.0.1', 'udp.payload rtp.ssrc rtp.seq rtp.timestamp');
  for (const [payload = ''] of rows) network.inject(Buffer.from(payload, 'hex'), toNear.rtp, toFar.rtp);
  clock.advance(10);
  expect(rows).toHaveLength(8);
  expect(packets.map(({ ssrc, sequence, timestamp }) => [ssrc, sequence, timestamp])).toEqual(
    rows.map((row) => row.slice(1).map(Number)),
  );
});
