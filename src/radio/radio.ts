import { isDeepStrictEqual } from 'node:util';
import {
  type CallRequest,
  Client,
  type ClientEvent,
  type ClientOptions,
  type ClientParts,
  type Distress,
  isGroupCall,
  isRaised,
  type Member,
  RefusedError,
  sameIdentity,
  type TunedGroup,
  type Tuning,
} from '../client/index.ts';
import { UserError } from '../common/errors.ts';
import { suggest } from '../common/schema.ts';
import { type BurstReport, ListenPath } from '../media/listen-path.ts';
import type { Codecs, Microphone, Speaker } from '../media/ports.ts';
import { type TalkOptions, TalkPath } from '../media/talk-path.ts';
import { ChannelCall, type JoinedChannel } from './channel-call.ts';
import { type ControlWiring, wireControls } from './controls.ts';
import { HotMicrophone } from './hot-microphone.ts';
import { Indicators, type OutputWiring } from './indicators.ts';
import { Loudspeaker } from './loudspeaker.ts';
import { type Contact, Names } from './names.ts';
import type { OperatorPort } from './operator.ts';
import type { CountsXruns, Mixer } from './ports.ts';
import { type Recording, Replay } from './replay.ts';
import type { CallStart, MessageSend, SessionChange, SettingsChange } from './requests.ts';
import { Sounds, type Voice } from './sounds.ts';
import { isKeyed, type RadioEvent, type RadioStatus } from './status.ts';
import { nameKey, Targets } from './targets.ts';
import { ToneGuard } from './tone-guard.ts';
import { UnheardChannels } from './unheard.ts';

export type { RadioEvent, RadioStatus };
export { RefusedError };

export interface Channel extends JoinedChannel {
  /** Stays the same when an operator renames it. */
  readonly id?: string;
  /** The server affiliates the user to it, so it is heard even with scanning off. */
  readonly implicit?: boolean;
  /** Heard while another is selected. */
  readonly scan: boolean;
  /** A call on it takes over from one on a lower. */
  readonly priority: number;
}

export interface Directory {
  readonly channels: readonly Channel[];
  readonly contacts: readonly Contact[];
  /** By identity. The default is those of the channels and contacts. */
  readonly names?: ReadonlyMap<string, string>;
}

export const tunedGroupOf = ({ name, type, group, priority }: Channel): TunedGroup => ({
  name,
  priority,
  request: { type, targets: [group] },
});

export interface RadioParts
  extends Pick<ClientParts, 'platform' | 'dialect' | 'locator'>,
    Partial<ControlWiring> {
  readonly microphone: Microphone & CountsXruns;
  readonly speaker: Speaker & CountsXruns;
  readonly codecs: Codecs;
  readonly mixer?: Mixer;
  readonly voice?: Voice;
  readonly outputs?: readonly OutputWiring[];
  readonly operator?: OperatorPort;
}

export interface RadioOptions extends ClientOptions, Directory {
  /** The name of the one to start on. The first serves if there is none such. */
  readonly channel?: string;
  readonly volume: number;
  readonly scan: boolean;
  /** The name of the channel that an emergency goes to, if not the selected one. */
  readonly emergencyChannel?: string;
  readonly emergencyHoldMs: number;
  readonly hotMicrophoneSeconds: number;
  readonly tones: boolean;
  readonly replaySeconds: number;
  readonly talk: TalkOptions;
}

const groupsOf = ({ channels }: Directory): Contact[] =>
  channels.map(({ name, group }) => ({ name, uri: group }));

const identitiesOf = ({ userId }: ClientParts['dialect'], { link }: ClientOptions): string[] => [
  userId,
  String(link.identity.uri),
];

/** What the responder meets: channels, buttons and volume, over one client. */
export class Radio {
  /** With an operator, each user has their own. */
  client: Client;
  targets: Targets;
  readonly #parts: RadioParts;
  readonly #names: Names;
  readonly #talkPath: TalkPath;
  readonly #listenPath: ListenPath;
  readonly #loudspeaker: Loudspeaker;
  readonly #sounds: Sounds | undefined;
  readonly #indicators: Indicators;
  readonly #replay: Replay;
  readonly #controls: readonly { open(): void; close(): void }[];
  readonly #listeners = new Set<(event: RadioEvent) => void>();
  /** Whatever is holding the talk button down. */
  readonly #holders = new Set<unknown>();
  readonly #hotMicrophone: HotMicrophone;
  readonly #unheard = new UnheardChannels();
  readonly #emergencyChannel: Channel | undefined;
  #channelCall: ChannelCall;
  #channels: readonly Channel[];
  #tuning: Tuning | undefined;
  /** The user's identities. */
  #own: readonly string[];
  #scan: boolean;
  #channel: Channel | undefined;
  #told: RadioStatus | undefined;
  #replaying: Recording | null = null;

  constructor(parts: RadioParts, options: RadioOptions) {
    const { platform, dialect, microphone, speaker, codecs } = parts;
    const { clock } = platform;
    this.#parts = parts;
    this.#channels = options.channels;
    this.#own = identitiesOf(dialect, options);
    this.#names = new Names(options.names ? [] : [...groupsOf(options), ...options.contacts]);
    this.#names.configured = options.names ?? this.#names.configured;
    this.targets = new Targets(options.contacts, groupsOf(options), this.#own);
    this.#scan = options.scan;
    this.#emergencyChannel = options.emergencyChannel
      ? this.#channelNamed(options.emergencyChannel)
      : undefined;
    this.#hotMicrophone = new HotMicrophone(this, options.hotMicrophoneSeconds, clock);
    const failed = ({ message }: Error): void => this.#emit({ type: 'fault', part: 'speaker', message });
    const guard = new ToneGuard(microphone, clock);
    this.#replay = new Replay(clock, options.replaySeconds);
    this.#indicators = new Indicators(parts.outputs ?? [], clock, (message) =>
      this.#emit({ type: 'fault', part: 'output', message }),
    );
    this.#loudspeaker = new Loudspeaker(speaker, parts.mixer, options.volume, {
      playing: (playing) => this.#indicators.playing(playing),
      speech: (pcm) => this.#replay.record(pcm),
      noMixer: (cause) => platform.log.info({ cause }, 'the volume is set in software'),
      failed,
    });
    this.#sounds = options.tones ? new Sounds(this.#loudspeaker, guard, parts.voice, clock) : undefined;
    const played = (report: BurstReport): void => {
      this.#replay.burstEnded();
      this.#emit({ type: 'speech.played', ...report });
    };
    this.#listenPath = new ListenPath({ clock, speaker: this.#loudspeaker, codecs }, { played, failed });
    this.#talkPath = new TalkPath({ clock, microphone: guard, codecs }, options.talk);
    this.client = this.#newClient(dialect, options);
    this.#channelCall = new ChannelCall(this.client, clock);
    this.#controls = wireControls(this, parts, options.emergencyHoldMs, clock, (event) => this.#emit(event));
    this.listen((event) => this.#sounds?.hear(event));
    this.#tune(options.channels.find(({ name }) => name === options.channel) ?? options.channels[0]);
  }

  get status(): RadioStatus {
    const { operator } = this.#parts;
    const status = this.#channelCall.qualify(this.client.status, this.#scanned);
    return {
      ...this.#names.status(operator?.qualify(status) ?? status),
      operator: operator?.status ?? null,
      replaying: this.#replaying,
      channel: this.#channel?.name ?? null,
      channels: this.#channels.map(({ name }) => name),
      scanned: this.#scanned.map(({ name }) => name),
      settings: { ...this.client.settings, volume: this.#loudspeaker.volume, scan: this.#scan },
    };
  }

  get statistics(): Client['statistics'] & { xruns: Record<'microphone' | 'speaker' | 'bridged', number> } {
    const { microphone, speaker } = this.#parts;
    const xruns = {
      microphone: microphone.xruns?.() ?? 0,
      speaker: speaker.xruns?.() ?? 0,
      bridged: speaker.bridges?.() ?? 0,
    };
    return { ...this.client.statistics, xruns };
  }

  /** Throws `RefusedError` for a radio that has none. */
  get operator(): OperatorPort {
    const { operator } = this.#parts;
    if (!operator)
      throw new RefusedError('unsupported', 'This radio signs in nowhere. Add an [operator] table.');
    return operator;
  }

  get machines(): object {
    return {
      ...this.client.machines,
      ...(this.#parts.operator && { operator: this.#parts.operator.machines }),
    };
  }

  /** Returns how to stop listening. A `status` event comes whenever the status has changed. */
  listen(listener: (event: RadioEvent) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  start(): void {
    this.#indicators.open();
    this.#loudspeaker.open();
    for (const control of this.#controls) control.open();
    (this.#parts.operator ?? this.client).start();
  }

  async stop(): Promise<void> {
    for (const control of this.#controls) control.close();
    this.client.cutOff();
    this.#hotMicrophone.close();
    this.#channelCall.close();
    await Promise.all([this.#parts.operator?.stop(), this.client.stop()]);
    for (const part of [this.#listenPath, this.#sounds, this.#loudspeaker]) part?.close();
    await this.#indicators.close();
  }

  /** @param holder stands for the button or program that presses. The press lasts until all have let go. */
  press(holder: unknown): void {
    const underWay = isKeyed(this.client.status);
    try {
      this.#parts.operator?.permitPress();
      this.client.press();
    } catch (error) {
      if (error instanceof RefusedError) this.#emit({ type: 'press.refused', refusal: error.refusal });
      throw error;
    }
    if (!underWay) {
      // One whose press was refused or cut off must not keep this one going.
      this.#holders.clear();
      // Whatever the radio was saying would go out on the air.
      this.#loudspeaker.stopSounds(true);
    }
    this.#holders.add(holder);
  }

  /** @param how `at-once` drops the words that have not left yet, for a holder that has failed */
  release(holder: unknown, how?: 'at-once'): void {
    if (!this.#holders.delete(holder) || this.#holders.size > 0) return;
    if (how) this.client.cutOff();
    else this.client.release();
  }

  startEmergency(kind: Distress['kind'] = 'emergency', target?: string): void {
    this.raiseEmergency(kind, target);
    if (kind === 'emergency') this.#hotMicrophone.arm();
  }

  /** Without arming the hot microphone, which only the user's own act does. */
  raiseEmergency(kind: Distress['kind'], target?: string): void {
    const { emergency, distress } = this.client.status;
    // An operator may have a group for each kind.
    this.#tune(this.#channel, 'updated', emergency && distress?.kind === 'emergency' ? 'emergency' : kind);
    this.client.startEmergency(kind, target);
  }

  /** Takes other channels, contacts and names. The selected channel stays so if it can, unless `fromFirst`. */
  provide(directory: Directory, fromFirst = false): void {
    const { channels, contacts, names } = directory;
    this.#channels = channels;
    this.#names.configured = names ?? this.#names.configured;
    this.targets = new Targets(contacts, groupsOf(directory), this.#own);
    const same = fromFirst ? undefined : channels.find(({ id }) => id === this.#channel?.id);
    this.#tune(same ?? channels[0]);
  }

  /**
   * Puts a client that is not started in the place of the present one. Settles when that has left the server.
   * @param forget drops all that the last user has heard
   */
  async replaceClient(
    dialect: ClientParts['dialect'],
    options: ClientOptions,
    forget: boolean,
  ): Promise<void> {
    const last = this.client;
    const forgetHeard = (): void => {
      if (!forget) return;
      this.#loudspeaker.stopSounds(true);
      this.#replay.clear();
      this.#names.forgetLearned();
    };
    last.cutOff();
    this.#channelCall.close();
    this.#own = identitiesOf(dialect, options);
    this.client = this.#newClient(dialect, options);
    this.#channelCall = new ChannelCall(this.client, this.#parts.platform.clock);
    this.#channelCall.select(this.#channel);
    this.#tuning = undefined;
    forgetHeard();
    await last.stop();
    forgetHeard();
  }

  /** Tells the listeners of an event from outside the radio, or else of any change in its status. */
  report(event?: RadioEvent): void {
    if (event) this.#emit(event);
    else this.#observe([]);
  }

  get recordings(): Recording[] {
    return this.#replay.recordings.map((each) => ({
      ...each,
      talker: each.talker && this.#names.party(each.talker),
    }));
  }

  async listMembers(): Promise<Member[]> {
    return (await this.client.listMembers()).map((member) => this.#names.party(member));
  }

  /** Plays a burst again: the last, unless one is named. */
  replay(id = this.recordings[0]?.id): void {
    const pcm = id === undefined ? undefined : this.#replay.sound(id);
    if (!pcm)
      throw new RefusedError(
        'wrong-state',
        'There is no such burst to replay. See replay.list for those kept.',
      );
    if (this.status.floor !== 'idle')
      throw new RefusedError('wrong-state', 'The channel is in use. Replay when it is free.');
    const recording = this.recordings.find((each) => each.id === id) ?? null;
    this.#replaying = recording;
    this.#loudspeaker.sound(pcm, false, () => {
      if (this.#replaying !== recording) return;
      this.#replaying = null;
      // The loudspeaker is in the middle of a step of its own.
      queueMicrotask(() => this.#observe([]));
    });
    this.#observe([]);
  }

  /** For whoever stores the radio's state, so that the user and their programs learn of a failure. */
  storageFailed(message: string): void {
    this.#emit({ type: 'fault', part: 'storage', message });
  }

  /** Goes round the list. */
  stepChannel(steps: number): void {
    const at = this.#channel ? this.#channels.indexOf(this.#channel) : 0;
    const next = this.#channels.at((at + steps) % this.#channels.length);
    if (next) this.selectChannel(next.name);
  }

  selectChannel(name: string): void {
    const channel = this.#channelNamed(name);
    if (channel === this.#channel) return;
    this.#tune(channel);
    this.#observe([]);
  }

  /** Returns a sentence for each thing that had to be left out. */
  startCall(start: CallStart): readonly string[] {
    const named = start.targets.filter(
      (target, at) => start.targets.findIndex((each) => sameIdentity(each, target)) === at,
    );
    const targets =
      named.length === 0 && isGroupCall(start.type) && this.#channel ? [this.#channel.group] : named;
    const request: CallRequest = { ...start, targets };
    const several = start.type === 'adhoc' || (start.dispatch && start.type === 'prearranged');
    if (targets.length === 0) throw new UserError('The call has no target.', 'Name one in "targets".');
    if (targets.length > 1 && !several)
      throw new UserError(`A ${start.type} call has one target.`, 'For several, make an adhoc call.');
    if (start.dispatch && start.type !== 'prearranged')
      throw new UserError('Only a prearranged call can be a Dispatch call.', 'Change its type.');
    if (start.broadcast && start.type !== 'prearranged')
      throw new UserError('Only a prearranged call can be a broadcast.', 'Change its type.');
    this.#parts.operator?.permitCall(request);
    return this.client.startCall(request);
  }

  changeSettings({ volume, scan = this.#scan, ...settings }: SettingsChange): void {
    if (volume !== undefined) this.#loudspeaker.volume = volume;
    this.client.changeSettings({ ...this.client.settings, ...settings });
    if (scan !== this.#scan) {
      this.#scan = scan;
      this.#tune(this.#channel, 'scanned');
    }
    this.#observe([]);
  }

  changeSession({ packing, qoe, qoeMandatory, ...change }: SessionChange): void {
    const { preferences } = this.client;
    const profile = qoe ?? preferences.qoe?.profile;
    if ((qoe || change.discreteMedia || change.dispatcher) && this.#parts.dialect.name !== 'poc2') {
      throw new RefusedError(
        'unsupported',
        'Only PoC 2.x has QoE profiles, Discrete Media and Dispatch. Leave them out.',
      );
    }
    this.client.changePreferences({
      ...preferences,
      ...change,
      octetAligned: packing ? packing === 'octet-aligned' : preferences.octetAligned,
      qoe:
        profile === undefined
          ? undefined
          : { profile, mandatory: qoeMandatory ?? preferences.qoe?.mandatory ?? false },
    });
  }

  sendMessage({ target, text, items }: MessageSend): void {
    const words =
      text === undefined ? [] : [{ type: 'text/plain;charset=UTF-8', content: Buffer.from(text) }];
    this.client.sendItems([...words, ...items], target);
  }

  #channelNamed(name: string): Channel {
    const channel =
      this.#channels.find((each) => each.name === name) ??
      this.#channels.find((each) => nameKey(each.name) === nameKey(name));
    if (!channel) {
      const names = this.#channels.map((each) => each.name);
      throw new UserError(
        `There is no channel ${JSON.stringify(name)}.`,
        names.length > 0 ? suggest(name, names) : 'Add a [[channel]].',
      );
    }
    return channel;
  }

  #newClient(dialect: ClientParts['dialect'], options: ClientOptions): Client {
    const { platform, locator } = this.#parts;
    // Of one that has been replaced, only the end of its call is still news.
    const observe = (events: readonly ClientEvent[]): void =>
      this.#observe(client === this.client ? events : events.filter(({ type }) => type === 'call.ended'));
    const paths = { talkPath: this.#talkPath, listenPath: this.#listenPath };
    const client: Client = new Client({ platform, dialect, ...paths, locator, observe }, options);
    return client;
  }

  #tune(
    channel: Channel | undefined,
    change: 'scanned' | 'updated' = 'updated',
    distress = this.client.status.distress?.kind,
  ): void {
    const was = this.#channel;
    const same = (key: keyof Channel): boolean => channel?.[key] === was?.[key];
    const reselected = !same(channel?.id === undefined ? 'name' : 'id') || !same('group');
    if (reselected || !same('type') || !same('join')) this.#channelCall.select(channel);
    else this.#channelCall.rename(channel);
    this.#channel = channel;
    const own = {
      home: channel && tunedGroupOf(channel),
      scanned: this.#scanned.map(tunedGroupOf),
      emergency: this.#emergencyChannel && tunedGroupOf(this.#emergencyChannel),
    };
    const tuning = this.#parts.operator?.shape(own, distress) ?? own;
    if (!reselected && isDeepStrictEqual(tuning, this.#tuning)) return;
    this.#tuning = tuning;
    this.client.tune(tuning, reselected ? 'reselected' : change);
  }

  get #scanned(): Channel[] {
    return this.#channels.filter(
      (channel) => (channel.implicit || (this.#scan && channel.scan)) && channel !== this.#channel,
    );
  }

  #observe(events: readonly ClientEvent[]): void {
    // Events come first, since they may give a name that the status lacks.
    const named = this.#channelCall.follow(events).map((event) => this.#names.event(event));
    const { status } = this;
    const before = this.#told;
    this.#told = status;
    this.#indicators.show(status);
    this.#loudspeaker.urgentSpeech = isRaised(status.call?.priority);
    if (status.floor === 'listening' && before?.floor === 'idle') this.#loudspeaker.stopSounds(); // live speech ends a replay
    this.#replay.follow(status, before);
    for (const event of [...named, ...this.#unheard.follow(status)]) this.#emit(event);
    if (!isDeepStrictEqual(status, before)) this.#emit({ type: 'status', ...this.#told });
    this.#hotMicrophone.follow(status);
  }

  #emit(event: RadioEvent): void {
    for (const listener of this.#listeners) {
      try {
        listener(event);
      } catch (error) {
        this.#parts.platform.log.error({ err: error }, 'a listener of the radio failed');
      }
    }
  }
}
