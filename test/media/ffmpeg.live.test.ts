import { execFile } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { systemClock as clock } from '../../src/common/clock.ts';
import { silentLog } from '../../src/common/log.ts';
import { systemRandom } from '../../src/common/random.ts';
import { RTP_CLOCK_RATE } from '../../src/common/speech-format.ts';
import { systemNetwork } from '../../src/common/system-network.ts';
import { nativeCodecs as codecs } from '../../src/device/codecs.ts';
import { nativeSrtp } from '../../src/device/srtp.ts';
import { randomKeys } from '../../src/dialect/sdp/key-source.ts';
import { type BurstReport, ListenPath } from '../../src/media/listen-path.ts';
import { SpeechStream } from '../../src/media/speech-stream.ts';
import { TalkPath } from '../../src/media/talk-path.ts';
import { RecordingSpeaker, ScriptedMicrophone } from '../support/fake-audio.ts';
import { compareSpeech, samplesOf, speak } from '../support/speech.ts';
import { aligned, encode, NARROWBAND, targetOf, WIDEBAND } from './builders.ts';

const LOOPBACK = '127.0.0.1';
const platform = { clock, network: systemNetwork, random: systemRandom, log: silentLog, srtp: nativeSrtp };
const folder = mkdtempSync(join(tmpdir(), 'talkburst-ffmpeg-'));
afterAll(() => rmSync(folder, { recursive: true }));

async function open() {
  const stream = await SpeechStream.open(platform, LOOPBACK, 'radio@example.org');
  onTestFinished(() => stream.close());
  return stream;
}

function ffmpeg(options: string) {
  const args = `-nostdin -loglevel error ${options}`.split(' ');
  const running = promisify(execFile)('ffmpeg', args, { cwd: folder, encoding: 'buffer' });
  onTestFinished(() => void running.child.kill('SIGKILL'));
  return running;
}

const boundOnLoopback = (port: number) =>
  readFileSync('/proc/net/udp', 'utf8').includes(
    `: 0100007F:${port.toString(16).toUpperCase().padStart(4, '0')}`,
  );

function expectHeard(said: Int16Array, heard: Int16Array) {
  const { windows, found, ...edges } = compareSpeech(said, heard);
  expect(edges).toEqual({ firstFound: true, lastFound: true });
  expect(found / windows).toBeGreaterThan(0.9);
}

describe.each([
  { format: aligned(WIDEBAND), perPacket: 1, profile: 'RTP/AVP' },
  { format: aligned(NARROWBAND), perPacket: 8, profile: 'RTP/AVP' },
  { format: aligned(WIDEBAND), perPacket: 1, profile: 'RTP/SAVP' },
])('octet-aligned $format.codec, $perPacket frames a packet, $profile', ({ format, perPacket, profile }) => {
  // ffmpeg has an SRTP of its own, with AES-CM only.
  const suite = 'AES_CM_128_HMAC_SHA1_80';
  const [ours, theirs] = [randomKeys.key(suite), randomKeys.key(suite)];
  const protection =
    profile === 'RTP/SAVP'
      ? { send: { suite, keys: [ours] }, receive: { suite, keys: [theirs] } }
      : undefined;
  const { codec, payloadType } = format;
  const said = () => speak('Ladder two, we need more water on the roof.');

  test('ffmpeg’s own decoder plays what we send, and stops at our BYE', async () => {
    const [stream, placeholder] = [await open(), await open()];
    const target = targetOf(placeholder, LOOPBACK, [format], perPacket);
    placeholder.close();
    const sdp = [
      `v=0\no=- 1 1 IN IP4 ${LOOPBACK}\ns=-\nc=IN IP4 ${LOOPBACK}\nt=0 0`,
      `m=audio ${target.rtp.port} ${profile} ${payloadType}`,
      ...(protection ? [`a=crypto:1 ${suite} inline:${ours.secret}`] : []),
      `a=rtpmap:${payloadType} ${codec}/${RTP_CLOCK_RATE[codec]}/1\na=fmtp:${payloadType} octet-align=1\n`,
    ];
    writeFileSync(join(folder, 'in.sdp'), sdp.join('\n'));
    const receiving = ffmpeg(
      `-protocol_whitelist file,udp,rtp -localaddr ${LOOPBACK} -i in.sdp -c copy -y heard.amr`,
    );
    await vi.waitUntil(() => boundOnLoopback(target.rtcp.port), { timeout: 30_000 });

    stream.configure({ ...target, protection });
    const talk = new TalkPath(
      { clock, codecs, microphone: new ScriptedMicrophone(clock, said()) },
      { dtx: false },
    );
    await new Promise<void>((drained, failed) => {
      talk.open({ drained, failed });
      talk.transmit(stream);
      clock.after(said().length / 16, () => talk.finish());
    });
    // ffmpeg reads RTCP first, so a BYE would overtake speech still in its socket.
    const drainedSocket = new RegExp(
      `:${target.rtp.port.toString(16).padStart(4, '0')} \\S+ \\S+ 0+:0+ `,
      'i',
    );
    await vi.waitUntil(() => drainedSocket.test(readFileSync('/proc/net/udp', 'utf8')), { timeout: 30_000 });
    stream.close();

    expect((await receiving).stderr.toString()).toBe('');
    // By way of a file, because ffmpeg 5.1 fed straight from RTP decodes only a packet's first frame.
    const { stdout } = await ffmpeg('-i heard.amr -ar 16000 -f s16le -');
    expectHeard(said(), samplesOf(stdout));
  });

  test('we play what ffmpeg packs and sends', async () => {
    const [stream, sink] = [await open(), await open()];
    stream.configure({ ...targetOf(sink, LOOPBACK, [format]), protection });
    const unprotect = vi.spyOn(stream.srtp, 'unprotect');
    // Debian's ffmpeg has no AMR encoder, so it is given a storage file (RFC 4867 5).
    const stored = encode(said(), codec).map(({ type, bits }) => Buffer.of((type << 3) | 4, ...bits));
    writeFileSync(join(folder, 'speech.amr'), Buffer.concat([Buffer.from(`#!${codec}\n`), ...stored]));
    const speaker = new RecordingSpeaker(clock);
    const reports: BurstReport[] = [];
    const failed = vi.fn();
    const path = new ListenPath(
      { clock, speaker, codecs },
      { played: (report) => reports.push(report), failed },
    );
    onTestFinished(() => path.close());
    path.listen(stream, () => {});

    const packing = `-max_delay ${perPacket * 20_000} -payload_type ${payloadType}`;
    const scheme = protection ? `-srtp_out_suite ${suite} -srtp_out_params ${theirs.secret} srtp` : 'rtp';
    await ffmpeg(
      `-re -i speech.amr -c copy ${packing} -f rtp ${scheme}://${LOOPBACK}:${stream.ports.rtp}?localaddr=${LOOPBACK}`,
    );
    path.endOfBurst();
    await vi.waitUntil(() => reports.length > 0 && !speaker.playing, { timeout: 30_000 });

    expectHeard(said(), speaker.heard);
    expect(stream.statistics()).toMatchObject({ malformed: 0, foreign: 0, rejected: 0, packetsLost: 0 });
    const senderReport = unprotect.mock.results.some(({ value }) => value[1] === 200);
    expect(senderReport).toBe(protection !== undefined);
    expect(failed).not.toHaveBeenCalled();
  });
});
