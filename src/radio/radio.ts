import { isDeepStrictEqual } from 'node:util';
import type { ClientParts } from '../client/index.ts';
import {
  type CallRequest,
  Client,
  type ClientEvent,
  type ClientOptions,
  type ClientStatus,
  isGroupCall,
  RefusedError,
  type Settings,
  sameIdentity,
} from '../client/index.ts';
import { UserError } from '../common/errors.ts';
import { suggest } from '../common/schema.ts';
import { type BurstReport, ListenPath } from '../media/listen-path.ts';
import type { Codecs, Microphone, Speaker } from '../media/ports.ts';
import { type TalkOptions, TalkPath } from '../media/talk-path.ts';
import { Button } from './button.ts';
import type { InputLine } from './ports.ts';
import type { CallStart, MessageSend, SessionChange, SettingsChange } from './requests.ts';

export { RefusedError };

export interface Channel {
  readonly name: string;
  readonly group: string;
  readonly type: 'prearranged' | 'chat';
  /** Enter its call as soon as it is selected. Nobody is invited to a chat group's. */
  readonly join: boolean;
}

export interface RadioParts extends Pick<ClientParts, 'platform' | 'dialect'> {
  readonly microphone: Microphone;
  readonly speaker: Speaker;
  readonly codecs: Codecs;
  readonly buttons: readonly {
    readonly line: InputLine;
    readonly name: string;
    readonly debounceMs: number;
  }[];
}

export interface RadioOptions extends ClientOptions {
  readonly channels: readonly Channel[];
  /** The name of the one to start on. The first serves if there is none such. */
  readonly channel?: string;
  readonly volume: number;
  readonly talk: TalkOptions;
}

export interface RadioStatus extends ClientStatus {
  readonly channel: string | null;
  readonly channels: readonly string[];
  readonly settings: Settings & { readonly volume: number };
  readonly emergency: boolean;
}

export type RadioEvent =
  ClientEvent | ({ type: 'speech.played' } & BurstReport) | ({ type: 'status' } & RadioStatus);

/** What the responder meets: channels, buttons and volume, over one client. */
export class Radio {
  readonly client: Client;
  readonly #parts: RadioParts;
  readonly #channels: readonly Channel[];
  readonly #listenPath: ListenPath;
  readonly #buttons: readonly Button[];
  readonly #listeners = new Set<(event: RadioEvent) => void>();
  /** Whatever is holding the talk button down. */
  readonly #holders = new Set<unknown>();
  #channel: Channel | undefined;
  #told: RadioStatus | undefined;

  constructor(parts: RadioParts, options: RadioOptions) {
    const { platform, dialect, microphone, speaker, codecs } = parts;
    const { clock } = platform;
    this.#parts = parts;
    this.#channels = options.channels;
    this.#listenPath = new ListenPath(
      { clock, speaker, codecs },
      {
        played: (report) => this.#emit({ type: 'speech.played', ...report }),
        failed: ({ message }) => this.#emit({ type: 'fault', part: 'speaker', message }),
      },
    );
    this.#listenPath.volume = options.volume / 100;
    const talkPath = new TalkPath({ clock, microphone, codecs }, options.talk);
    const observe = (events: readonly ClientEvent[]): void => this.#observe(events);
    this.client = new Client({ platform, dialect, talkPath, listenPath: this.#listenPath, observe }, options);
    this.#buttons = parts.buttons.map((button) => this.#wire(button));
    this.#tune(options.channels.find(({ name }) => name === options.channel) ?? options.channels[0]);
  }

  get status(): RadioStatus {
    return {
      ...this.client.status,
      channel: this.#channel?.name ?? null,
      channels: this.#channels.map(({ name }) => name),
      settings: { ...this.client.settings, volume: Math.round(100 * this.#listenPath.volume) },
      emergency: false,
    };
  }

  /** Returns how to stop listening. A `status` event comes whenever the status has changed. */
  listen(listener: (event: RadioEvent) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  start(): void {
    for (const button of this.#buttons) button.open();
    this.client.start();
  }

  async stop(): Promise<void> {
    for (const button of this.#buttons) button.close();
    this.client.cutOff();
    await this.client.stop();
    this.#listenPath.close();
  }

  /** @param holder stands for the button or program that presses. The press lasts until all have let go. */
  press(holder: unknown): void {
    this.client.press();
    this.#holders.add(holder);
  }

  release(holder: unknown): void {
    if (this.#holders.delete(holder) && this.#holders.size === 0) this.client.release();
  }

  selectChannel(name: string): void {
    const channel = this.#channels.find((each) => each.name.toLowerCase() === name.toLowerCase());
    if (!channel) {
      const names = this.#channels.map((each) => each.name);
      throw new UserError(
        `There is no channel ${JSON.stringify(name)}.`,
        names.length > 0 ? suggest(name, names) : 'Add a [[channel]].',
      );
    }
    if (channel === this.#channel) return;
    this.#tune(channel);
    this.#join();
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
    return this.client.startCall(
      request,
      this.#channels.find(({ group }) => sameIdentity(group, targets[0]))?.name,
    );
  }

  changeSettings({ volume, ...settings }: SettingsChange): void {
    if (volume !== undefined) this.#listenPath.volume = volume / 100;
    this.client.changeSettings({ ...this.client.settings, ...settings });
    this.#observe([]);
  }

  changeSession({ packing, qoe, qoeMandatory, ...change }: SessionChange): void {
    const { wishes } = this.client;
    const profile = qoe ?? wishes.qoe?.profile;
    if ((qoe || change.discreteMedia || change.dispatcher) && this.#parts.dialect.name !== 'poc2') {
      throw new RefusedError(
        'unsupported',
        'Only PoC 2.x has QoE profiles, Discrete Media and Dispatch. Leave them out.',
      );
    }
    this.client.changeWishes({
      ...wishes,
      ...change,
      octetAligned: packing ? packing === 'octet-aligned' : wishes.octetAligned,
      qoe:
        profile === undefined
          ? undefined
          : { profile, mandatory: qoeMandatory ?? wishes.qoe?.mandatory ?? false },
    });
  }

  sendMessage({ target, text, items }: MessageSend): void {
    const words =
      text === undefined ? [] : [{ type: 'text/plain;charset=UTF-8', content: Buffer.from(text) }];
    this.client.sendItems([...words, ...items], target);
  }

  #tune(channel: Channel | undefined): void {
    this.#channel = channel;
    this.client.setHome(
      channel && { name: channel.name, request: { type: channel.type, targets: [channel.group] } },
    );
  }

  #join(): void {
    const { service, call } = this.client.status;
    const channel = this.#channel;
    if (!channel?.join || service !== 'ready' || (call && call.state !== 'leaving')) return;
    this.client.startCall({ type: channel.type, targets: [channel.group] }, channel.name);
  }

  #wire({ line, ...options }: RadioParts['buttons'][number]): Button {
    const button: Button = new Button(line, options, this.#parts.platform.clock, {
      down: () => {
        try {
          this.press(button);
        } catch (error) {
          if (!(error instanceof RefusedError)) throw error;
          this.#emit({ type: 'call.failed', refusal: error.refusal });
        }
      },
      up: () => this.release(button),
      lost: () => this.#holders.delete(button) && this.#holders.size === 0 && this.client.cutOff(),
      fault: (message) => this.#emit({ type: 'fault', part: 'button', message }),
    });
    return button;
  }

  #observe(events: readonly ClientEvent[]): void {
    const { status } = this;
    const before = this.#told;
    this.#told = status;
    for (const event of events) this.#emit(event);
    if (!isDeepStrictEqual(status, before)) this.#emit({ type: 'status', ...this.#told });
    if (status.service === 'ready' && before?.service !== 'ready') this.#join();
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
