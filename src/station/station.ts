import { isIP } from 'node:net';
import { codeOf, UserError } from '../common/errors.ts';
import type { Log } from '../common/log.ts';
import { formatEndpoint } from '../common/network.ts';
import type { Platform } from '../common/platform.ts';
import { currentResolver } from '../common/system-dns.ts';
import type { RadioConfig } from '../config/radio-config.ts';
import { readEndpoint } from '../config/values.ts';
import { addon } from '../device/addon.ts';
import { nativeCodecs } from '../device/codecs.ts';
import { openMicrophone, openSpeaker } from '../device/sound.ts';
import { withGain } from '../radio/card-level.ts';
import type { Radio, RadioEvent, RadioParts } from '../radio/radio.ts';
import type { Uri } from '../sip/messages/uri.ts';
import { protocolOf } from '../sip/transport/hop.ts';
import { Trace } from '../trace/trace.ts';
import { openToken } from './control-token.ts';
import { openCredentials } from './credentials.ts';
import type { Features } from './features.ts';
import { newRadio } from './new-radio.ts';
import { systemPlatform } from './platform.ts';
import { linkOptionsOf, storeChanges } from './radio-options.ts';
import { StateStore, stateFile } from './state.ts';

/** A host program's. Its sound takes the place of the configured devices, and its buttons stand beside them. */
type OwnDevices = Partial<Pick<RadioParts, 'microphone' | 'speaker' | 'buttons'>>;

/** Messages and attachments are the users' own, and stay out of the log. */
function logEvent(log: Log, event: RadioEvent): void {
  if (event.type === 'status') {
    const { service, problem, preEstablished, channel, call, floor, talker } = event;
    log.info(
      {
        service,
        problem: problem?.reason,
        preEstablished,
        channel,
        call: call?.state,
        floor,
        talker: talker?.uri,
      },
      'status',
    );
    return;
  }
  // The store has logged it, with its cause.
  if (event.type === 'fault' && event.part === 'storage') return;
  const { type, ...facts } = event;
  const trouble =
    type === 'fault' || type === 'operator.failed' || ('refusal' in event && event.refusal !== undefined);
  const call = 'call' in event ? { ...event.call, items: undefined } : undefined;
  log[trouble ? 'warn' : 'info']({ ...facts, call, items: undefined }, type);
}

/** A radio on this machine, with its devices, stored state, field log and control port. The process is not its own. */
export class Station {
  readonly radio: Radio;
  readonly platform: Platform;
  readonly trace: Trace;
  readonly #config: RadioConfig;
  readonly #store: StateStore;
  readonly #opened: { close(): unknown }[] = [];
  readonly #servers: readonly Uri[];
  #closeFieldLog: (() => Promise<void>) | undefined;

  constructor(config: RadioConfig, features: Features, log: Log, own: OwnDevices = {}) {
    addon();
    this.#config = config;
    this.platform = systemPlatform(log);
    this.trace = new Trace(this.platform.clock);
    this.#store = new StateStore(stateFile(config.state_dir), this.platform);
    try {
      const { state } = this.#store;
      const credentials = this.#hold(openCredentials(config, log, features.ims?.(config, this.platform)));
      this.#servers = linkOptionsOf(config, credentials).proxies;
      const parts = { ...this.#openParts(features, own), userLeft: () => this.trace.clear() };
      this.radio = newRadio(config, features, state, credentials, parts);
    } catch (error) {
      void this.#close();
      throw error;
    }
    this.radio.listen((event) => logEvent(log, event));
    storeChanges(this.radio, config, this.#store);
  }

  /** If this throws, nothing is left open. */
  async start(): Promise<void> {
    const fieldLog = this.#config.field_log.enabled ? await import('../field-log/start.ts') : undefined;
    try {
      // The server must not come to know a client ID that the next start would not find.
      await this.#store.flush();
      await this.#loadLibraries();
      await this.#serveControl();
    } catch (error) {
      await this.#close();
      throw error;
    }
    this.#closeFieldLog = fieldLog?.startFieldLog(this.radio, this.#config, this.platform);
    this.radio.start();
  }

  async stop(): Promise<void> {
    // At once, in case the process is killed while it waits for the server.
    void this.#store.flush();
    await Promise.all([this.#closeFieldLog?.(), this.radio.stop()]);
    await this.#close();
  }

  #openParts(features: Features, own: OwnDevices): Omit<RadioParts, 'dialect'> {
    const { platform } = this;
    const { audio, location } = this.#config;
    const gpsd = readEndpoint(location.gpsd);
    // The card that the host's speaker displaces has no say in the volume.
    const playback = own.speaker ? 'none' : audio.playback;
    const capture = own.microphone ? 'none' : audio.capture;
    const hardware = features.hardware?.({ ...this.#config, audio: { ...audio, playback, capture } });
    const microphone = own.microphone ?? this.#hold(openMicrophone(capture, platform.clock));
    const mixer = hardware?.microphoneMixer;
    return {
      ...hardware,
      platform: { ...platform, network: this.trace.tap(platform.network) },
      microphone: mixer
        ? this.#hold(withGain(microphone, mixer, audio.microphone_gain, platform.log))
        : microphone,
      speaker: own.speaker ?? this.#hold(openSpeaker(playback, platform.clock)),
      buttons: [...(hardware?.buttons ?? []), ...(own.buttons ?? [])],
      locator: gpsd && features.gpsd && this.#hold(features.gpsd(platform, gpsd)),
      codecs: nativeCodecs,
      voice: features.voice?.(this.#config, platform.log),
    };
  }

  /** Loading reads the disk on this thread, so it must not wait until a call needs them. */
  async #loadLibraries(): Promise<void> {
    const { srtp } = this.#config.account;
    const overTls = this.#servers.some((uri) => protocolOf(uri) === 'tls');
    // A library that is missing is reported when a call is refused for it.
    if (srtp === 'required' || (srtp === 'optional' && overTls)) this.platform.srtp?.problem();
    if (this.#servers.some((uri) => uri.port === undefined && !isIP(uri.host))) await currentResolver();
  }

  async #serveControl(): Promise<void> {
    const { control, state_dir } = this.#config;
    const endpoint = readEndpoint(control.listen);
    if (!endpoint) return;
    const { ControlServer } = await import('../control/server.ts');
    const token = control.token ?? this.#hold(await openToken(state_dir, this.platform)).token;
    const server = this.#hold(new ControlServer(this.radio, token, this.platform, this.trace));
    try {
      const url = `ws://${formatEndpoint(await server.listen(endpoint))}/rpc`;
      this.platform.log.info({ url }, 'control API listening');
    } catch (error) {
      const cause = codeOf(error) === 'EADDRINUSE' ? 'it is in use, perhaps by another radio' : codeOf(error);
      throw new UserError(
        `The control API cannot listen on ${control.listen}: ${cause}.`,
        'Change control.listen.',
      );
    }
  }

  #hold<Part extends { close(): unknown }>(part: Part): Part {
    this.#opened.push(part);
    return part;
  }

  async #close(): Promise<void> {
    await Promise.all([...this.#opened.splice(0).reverse(), this.#store].map((part) => part.close()));
  }
}
