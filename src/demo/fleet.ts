import { randomUUID } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { systemClock } from '../common/clock.ts';
import { codeOf, UserError } from '../common/errors.ts';
import { makeFolderSync } from '../common/folders.ts';
import { silentLog } from '../common/log.ts';
import { formatEndpoint } from '../common/network.ts';
import { parseRadioConfig } from '../config/radio-config.ts';
import { clockedSpeaker, memoryMicrophone } from '../device/clocked.ts';
import { nativeCodecs } from '../device/codecs.ts';
import { WavWriter } from '../device/wav-writer.ts';
import type { DialectName } from '../dialect/dialect.ts';
import { parseLabConfig } from '../lab/config.ts';
import { Lab } from '../lab/lab.ts';
import type { Microphone } from '../media/ports.ts';
import type { Radio } from '../radio/radio.ts';
import { assembleRadio } from '../station/assemble-radio.ts';
import { systemPlatform } from '../station/platform.ts';
import { Trace } from '../trace/trace.ts';
import { BadLink } from './bad-link.ts';
import { Capture } from './capture.ts';
import { millisecondsOf } from './speech.ts';

export interface DemoUser {
  readonly name: string;
  readonly speech: Int16Array;
}

/** One radio of the demo. Its microphone can be changed, and its loudspeaker overheard. */
export interface DemoRadio extends DemoUser {
  readonly radio: Radio;
  readonly link: BadLink;
  readonly trace: Trace;
  readonly recording: Microphone;
  microphone: Microphone;
  /** A browser's, which comes before the other while it is lent. */
  borrowed?: Microphone;
  onSound: (pcm: Int16Array) => void;
  /** The browsers that listen. */
  readonly listeners: Map<unknown, (pcm: Int16Array) => void>;
}

interface Fleet {
  readonly lab: Lab;
  readonly radios: readonly DemoRadio[];
  readonly files: readonly string[];
  /** Signs the radios off and writes the files. */
  close(): Promise<void>;
}

const uriOf = (name: string): string => `sip:${name.toLowerCase()}@example.org`;

const radioToml = (name: string, dialect: DialectName, lab: Lab, password: string, limit: number): string => `
[account]
dialect = "${dialect}"
uri = "${uriOf(name)}"
name = "${name}"
password = "${password}"
proxy = "sip:${formatEndpoint(lab.endpoint)}"
service_uri = "sip:ptt@example.org"

[[channel]]
name = "Fire 1"
group = "sip:fire1@example.org"

[[channel]]
name = "Fire 2"
group = "sip:fire2@example.org"

[floor]
talk_limit_seconds = ${limit}
`;

const contactToml = ({ name }: DemoUser): string => `[[contact]]\nname = "${name}"\nuri = "${uriOf(name)}"\n`;

/** Gives the capture's path. It is written last, so is tried first. */
function prepareOutput(out: string): string {
  const pcap = join(out, 'traffic.pcap');
  try {
    makeFolderSync(out);
    writeFileSync(pcap, '');
  } catch (error) {
    throw new UserError(
      `The folder ${out} cannot be made or written to (${codeOf(error)}).`,
      'Choose another with --out.',
    );
  }
  return pcap;
}

/** A lab and its radios on loopback, on real sockets, in this one process. */
export async function startFleet(
  users: readonly DemoUser[],
  dialect: DialectName,
  out: string,
): Promise<Fleet> {
  const pcap = prepareOutput(out);
  const platform = systemPlatform(silentLog);
  const capture = new Capture(systemClock);
  const password = randomUUID();
  const limit = Math.max(60, ...users.map(({ speech }) => Math.ceil(millisecondsOf(speech) / 1000) + 10));
  const labToml = `listen = "127.0.0.1:0"\nany_user.password = "${password}"\nlimits.talk_seconds = ${limit}`;
  const lab = await Lab.start(
    { ...platform, network: capture.tap(platform.network) },
    parseLabConfig(labToml, 'the demo'),
  );

  const wavOf = ({ name }: DemoUser): string => join(out, `${name.toLowerCase()}-heard.wav`);
  const writers: WavWriter[] = [];
  const radios = users.map((role): DemoRadio => {
    const writer = new WavWriter(wavOf(role));
    const recording = memoryMicrophone(role.speech, systemClock);
    const speaker = clockedSpeaker((pcm) => {
      writer.append(pcm);
      member.onSound(pcm);
      for (const hear of member.listeners.values()) hear(pcm);
    }, systemClock);
    const microphone: Microphone = {
      start: (listener) => (member.borrowed ?? member.microphone).start(listener),
    };
    const contacts = users.filter((each) => each !== role).map(contactToml);
    const config = parseRadioConfig(
      [radioToml(role.name, dialect, lab, password, limit), ...contacts].join('\n'),
      'the demo',
    );
    const link = new BadLink(platform);
    const trace = new Trace(systemClock);
    const network = trace.tap(link.network);
    const parts = { platform: { ...platform, network }, microphone, speaker, codecs: nativeCodecs };
    const radio = assembleRadio(config, { clientId: `urn:uuid:${randomUUID()}` }, parts);
    const member: DemoRadio = {
      ...role,
      radio,
      link,
      trace,
      recording,
      microphone: recording,
      onSound: () => {},
      listeners: new Map(),
    };
    writers.push(writer);
    return member;
  });

  return {
    lab,
    radios,
    files: [...users.map(wavOf), pcap],
    async close() {
      for (const { link } of radios) link.lossPercent = link.delayMs = 0;
      await Promise.all(radios.map(({ radio }) => radio.stop()));
      lab.close();
      await Promise.all(writers.map((writer) => writer.close()));
      writeFileSync(pcap, capture.toBuffer());
    },
  };
}
