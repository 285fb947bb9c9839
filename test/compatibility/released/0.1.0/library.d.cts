// The library's whole surface. docs/library.md is its manual.

export type { Config, Events, Methods, Reason, Status };

/** Sound, in and out, is mono and signed 16-bit, at this many samples a second. */
export declare const SAMPLE_RATE: 16000;

/**
 * Makes a radio, and opens its devices and stored state. Nothing is sent until `start`.
 * @param config the path of a TOML file, or an object with the same keys, whose paths start from the working folder
 * @throws {TalkburstError} with the code `setup`
 */
export declare function createRadio(config: string | Config, options?: RadioOptions): Radio;

export interface RadioOptions {
  /** In place of `audio.capture`. */
  microphone?: Microphone | undefined;
  /** In place of `audio.playback`. */
  speaker?: Speaker | undefined;
  /** Without one, nothing is logged. */
  logger?: Logger | undefined;
}

export interface Microphone {
  /**
   * A press has begun. Until `stop`, give `write` the sound as it is recorded, in pieces of any length; each is
   * copied. `fail`, or an exception from here, ends the transmission.
   */
  start(write: (samples: Int16Array) => void, fail: (error: Error) => void): void;
  /** Comes once for each `start`. What is written before it returns is still sent, and anything later is dropped. */
  stop(): void;
}

export interface Speaker {
  /** Speech and tones in real time, 10 to 40 ms at a call, and nothing in silence. The array is yours to keep. */
  write(samples: Int16Array): void;
}

/** A pino logger fits, and so does `console`. */
export type Logger = Record<'debug' | 'info' | 'warn' | 'error', (facts: object, message: string) => void>;

export type ButtonAction =
  | 'ptt'
  | 'emergency'
  | 'answer'
  | 'decline'
  | 'channel-up'
  | 'channel-down'
  | 'volume-up'
  | 'volume-down'
  | 'replay';

export interface Radio {
  /** A copy of how things stand now. */
  readonly status: Status;

  /** Resolves once the radio is trying to get into service, which it goes on doing until `stop`. */
  start(): Promise<void>;

  /** Leaves the call, unregisters and closes everything. A radio that has stopped does not start again. */
  stop(): Promise<void>;

  /**
   * Tells of a button going down or up, without bounce. It acts as a wired button does: `emergency` has to be held,
   * and a refusal comes as an event and a tone.
   */
  button(action: ButtonAction, down: boolean): void;

  /**
   * Calls a method of the control API. Resolves once the radio has taken the request; what comes of it arrives as
   * events. Rejects with a {@link TalkburstError}.
   */
  request<Name extends keyof Methods>(
    method: Name,
    ...params: Record<never, never> extends Methods[Name]['params']
      ? [params?: Methods[Name]['params']]
      : [params: Methods[Name]['params']]
  ): Promise<Methods[Name]['result']>;

  /** Follows a notification of the control API. Returns how to stop following it. */
  on<Name extends keyof Events>(event: Name, listener: (params: Events[Name]) => void): () => void;

  /** Resolves with the first status that passes, the present one included. Rejects if the radio stops first. */
  until(test: (status: Status) => boolean): Promise<Status>;
}

/** Its message gives the cause and the mend. */
export declare class TalkburstError extends Error {
  private constructor();
  /**
   * - `setup`: the configuration, a device or the installation is wrong.
   * - `invalid`: there is no such method or button, or a parameter is wrong.
   * - `refused`: the radio will not do it now, for `reason`.
   * - `not-running`: the radio has not been started, or has been stopped.
   * - `internal`: a fault of the radio's own.
   */
  readonly code: 'setup' | 'invalid' | 'refused' | 'not-running' | 'internal';
  readonly reason: Reason | undefined;
}

/** The keys of the TOML file, which docs/configuration.md explains. */
type Config = {
  /** @default 1 */
  version?: 1 | undefined;
  state_dir?: string | undefined;
  board?: string | undefined;
  account: {
    /** @default "mcptt" */
    dialect?: "mcptt" | "poc2" | "poc1" | undefined;
    uri: string;
    name?: string | undefined;
    mcptt_id?: string | undefined;
    username?: string | undefined;
    password?: string | undefined;
    password_file?: string | undefined;
    access_token_file?: string | undefined;
    proxy: string;
    backup_proxy?: string | undefined;
    service_uri: string;
    /** @default true */
    pre_established?: boolean | undefined;
    /** @default "auto" */
    answer_mode?: "auto" | "manual" | undefined;
    /** @default false */
    barring?: boolean | undefined;
    /** @default 0 */
    local_port?: number | undefined;
    /** @default 3600 */
    register_seconds?: number | undefined;
    /** @default 1800 */
    session_seconds?: number | undefined;
    /** @default "optional" */
    srtp?: "off" | "optional" | "required" | undefined;
    /** @default 20 */
    keep_alive_seconds?: number | undefined;
  };
  tls?: {
    ca?: string | undefined;
    certificate?: string | undefined;
    key?: string | undefined;
    server_name?: string | undefined;
  } | undefined;
  channel?: ReadonlyArray<{
    name: string;
    group: string;
    /** @default "prearranged" */
    type?: "prearranged" | "chat" | undefined;
    /** @default false */
    join?: boolean | undefined;
    /** @default false */
    scan?: boolean | undefined;
    /** @default 0 */
    priority?: number | undefined;
  }> | undefined;
  button?: ReadonlyArray<{
    /** @default "ptt" */
    action?: "ptt" | "emergency" | "answer" | "decline" | "channel-up" | "channel-down" | "volume-up" | "volume-down" | "replay" | undefined;
    chip: string;
    line: number | string;
    /** @default "pull-up" */
    bias?: "pull-up" | "pull-down" | "disabled" | "as-is" | undefined;
    /** @default true */
    active_low?: boolean | undefined;
    /** @default 20 */
    debounce_ms?: number | undefined;
  } | {
    /** @default "ptt" */
    action?: "ptt" | "emergency" | "answer" | "decline" | "channel-up" | "channel-down" | "volume-up" | "volume-down" | "replay" | undefined;
    device: string;
    key: number | string;
  }> | undefined;
  knob?: ReadonlyArray<{
    action: "channel" | "volume";
    /** @default false */
    reversed?: boolean | undefined;
    chip: string;
    a: number | string;
    b: number | string;
    /** @default "pull-up" */
    bias?: "pull-up" | "pull-down" | "disabled" | "as-is" | undefined;
    /** @default 1 */
    detents_per_cycle?: 1 | 2 | 4 | undefined;
  } | {
    action: "channel" | "volume";
    /** @default false */
    reversed?: boolean | undefined;
    device: string;
    axis: number | string;
  }> | undefined;
  output?: ReadonlyArray<{
    shows: "transmit" | "receive" | "service" | "emergency" | "amplifier";
    chip: string;
    line: number | string;
    /** @default false */
    active_low?: boolean | undefined;
  } | {
    shows: "transmit" | "receive" | "service" | "emergency" | "amplifier";
    led: string;
  }> | undefined;
  audio?: {
    capture?: string | undefined;
    playback?: string | undefined;
    mixer?: string | undefined;
    mixer_device?: string | undefined;
    tones?: boolean | undefined;
    /** @default 60 */
    replay_seconds?: number | undefined;
    /** @default 100 */
    volume?: number | undefined;
    codecs?: ReadonlyArray<"AMR-WB" | "AMR"> | undefined;
    packing?: "bandwidth-efficient" | "octet-aligned" | undefined;
    mode_set?: ReadonlyArray<number> | undefined;
    ptime?: number | undefined;
    bitrate?: number | undefined;
    /** @default false */
    dtx?: boolean | undefined;
    /** @default false */
    redundancy?: boolean | undefined;
  } | undefined;
  floor?: {
    /** @default 1 */
    priority?: number | undefined;
    /** @default false */
    preemptive?: boolean | undefined;
    /** @default true */
    queueing?: boolean | undefined;
    /** @default false */
    stay_queued?: boolean | undefined;
    /** @default 60 */
    talk_limit_seconds?: number | undefined;
  } | undefined;
  call?: {
    /** @default 30 */
    ring_seconds?: number | undefined;
    /** @default 35 */
    setup_seconds?: number | undefined;
    /** @default false */
    watch_members?: boolean | undefined;
    /** @default 4 */
    scan_hang_seconds?: number | undefined;
  } | undefined;
  emergency?: {
    /** @default 1000 */
    hold_ms?: number | undefined;
    /** @default 0 */
    hot_microphone_seconds?: number | undefined;
  } | undefined;
  location?: {
    /** @default "none" */
    gpsd?: string | undefined;
    /** @default 0 */
    interval_seconds?: number | undefined;
  } | undefined;
  mcptt?: {
    session_uri?: string | undefined;
    /** @default "published" */
    refer_form?: "published" | "draft" | undefined;
    /** @default "recipient" */
    target_dialog?: "recipient" | "sender" | undefined;
    /** @default "service" */
    group_request_uri?: "service" | "group" | undefined;
    /** @default "invite" */
    rejoin_by?: "invite" | "refer" | undefined;
    resource_priority?: string | undefined;
    /** @default "mcpttp.10" */
    imminent_peril_resource_priority?: string | undefined;
    /** @default "mcpttp.15" */
    emergency_resource_priority?: string | undefined;
    /** @default 99 */
    emergency_floor_priority?: number | undefined;
  } | undefined;
  poc?: {
    /** @default false */
    privacy?: boolean | undefined;
    /** @default false */
    alert_barring?: boolean | undefined;
    /** @default false */
    dispatcher?: boolean | undefined;
    /** @default false */
    discrete_media?: boolean | undefined;
    qoe?: "basic" | "premium" | "professional" | "government" | undefined;
    /** @default false */
    qoe_mandatory?: boolean | undefined;
    resource_priority?: string | undefined;
    /** @default 0 */
    subject_limit?: number | undefined;
    /** @default 0 */
    media_limit?: number | undefined;
    /** @default 64 */
    dispatch_call_bit?: number | undefined;
    /** @default 32 */
    dispatcher_bit?: number | undefined;
  } | undefined;
  control?: {
    /** @default "127.0.0.1:8700" */
    listen?: string | undefined;
    token?: string | undefined;
  } | undefined;
  field_log?: {
    /** @default true */
    enabled?: boolean | undefined;
    /** @default 4096 */
    max_kib?: number | undefined;
    label?: string | undefined;
  } | undefined;
  log?: {
    /** @default "info" */
    level?: "debug" | "info" | "warn" | "error" | undefined;
  } | undefined;
};

/** The methods of the control API. */
interface Methods {
  /** How things stand. */
  status: {
    params: Record<string, never>;
    result: Status;
  };
  /** Asks for the floor. With no call, starts one on the selected channel. */
  "ptt.press": {
    params: Record<string, never>;
    result: Record<string, never>;
  };
  /** Ends the press, once its last word is sent. */
  "ptt.release": {
    params: Record<string, never>;
    result: Record<string, never>;
  };
  /** Asks for the place in the queue. */
  "floor.position": {
    params: Record<string, never>;
    result: Record<string, never>;
  };
  /** Leaves the queue. */
  "floor.cancel": {
    params: Record<string, never>;
    result: Record<string, never>;
  };
  /** Selects a channel by its name. */
  "channel.select": {
    params: {
      name: string;
    };
    result: Record<string, never>;
  };
  /** Leaves any call for a new one. */
  "call.start": {
    params: {
      type: "prearranged" | "chat" | "private" | "adhoc";
      targets?: ReadonlyArray<string> | undefined;
      answer?: "override" | "manual" | undefined;
      anonymous?: boolean | undefined;
      subject?: string | undefined;
      dispatch?: boolean | undefined;
      broadcast?: boolean | undefined;
      hidden?: ReadonlyArray<string> | undefined;
      pocBox?: "never" | "only" | undefined;
      alertInfo?: string | undefined;
      callInfo?: string | undefined;
      items?: ReadonlyArray<{
        type?: string | undefined;
        text?: string | undefined;
        base64?: string | undefined;
      }> | undefined;
    };
    result: {
      omitted: Array<string>;
    };
  };
  /** Answers the call that rings. */
  "call.answer": {
    params: Record<string, never>;
    result: Record<string, never>;
  };
  /** Declines the call that rings. */
  "call.decline": {
    params: Record<string, never>;
    result: Record<string, never>;
  };
  /** Leaves the call, or abandons one that is being set up. */
  "call.leave": {
    params: Record<string, never>;
    result: Record<string, never>;
  };
  /** Enters the last call again. */
  "call.rejoin": {
    params: {
      anonymous?: boolean | undefined;
    };
    result: Record<string, never>;
  };
  /** PoC: adds users to the call. */
  "call.invite": {
    params: {
      targets: ReadonlyArray<string>;
    };
    result: Record<string, never>;
  };
  /** Who is in the call. */
  "call.members": {
    params: Record<string, never>;
    result: {
      members: Array<{
        uri: string;
        name?: string;
        status: string;
      }>;
    };
  };
  /** Raises an emergency, in or out of service. */
  "emergency.start": {
    params: {
      kind?: "emergency" | "imminent-peril" | undefined;
      target?: string | undefined;
    };
    result: Record<string, never>;
  };
  /** Ends the user's own emergency. */
  "emergency.cancel": {
    params: Record<string, never>;
    result: Record<string, never>;
  };
  /** Forgets others' alerts. */
  "emergency.dismiss": {
    params: Record<string, never>;
    result: Record<string, never>;
  };
  /** Changes the settings that are named. */
  "settings.set": {
    params: {
      answerMode?: "auto" | "manual" | undefined;
      barring?: boolean | undefined;
      alertBarring?: boolean | undefined;
      volume?: number | undefined;
      scan?: boolean | undefined;
    };
    result: Record<string, never>;
  };
  /** Renegotiates the media. It is not stored. */
  "session.modify": {
    params: {
      codecs?: ReadonlyArray<"AMR-WB" | "AMR"> | undefined;
      packing?: "bandwidth-efficient" | "octet-aligned" | undefined;
      modeSet?: ReadonlyArray<number> | undefined;
      ptime?: number | undefined;
      speech?: boolean | undefined;
      floorControl?: boolean | undefined;
      queueing?: boolean | undefined;
      priority?: number | undefined;
      qoe?: "basic" | "premium" | "professional" | "government" | undefined;
      qoeMandatory?: boolean | undefined;
      discreteMedia?: boolean | undefined;
      dispatcher?: boolean | undefined;
    };
    result: Record<string, never>;
  };
  /** PoC: sends an Instant Personal Alert. */
  "alert.send": {
    params: {
      target: string;
    };
    result: Record<string, never>;
  };
  /** PoC 2.x: sends text or items, to one user or to the call. */
  "message.send": {
    params: {
      target?: string | undefined;
      text?: string | undefined;
      items?: ReadonlyArray<{
        type?: string | undefined;
        text?: string | undefined;
        base64?: string | undefined;
      }> | undefined;
    };
    result: Record<string, never>;
  };
  /** The bursts that are kept, newest first. */
  "replay.list": {
    params: Record<string, never>;
    result: {
      bursts: Array<{
        id: number;
        talker: Party | null;
        time: string;
        durationMs: number;
      }>;
    };
  };
  /** Plays a burst again: the last, unless one is named. */
  "replay.play": {
    params: {
      id?: number | undefined;
    };
    result: Record<string, never>;
  };
  /** Dropped packets, the sound devices' xruns, and the figures of the call. */
  statistics: {
    params: Record<string, never>;
    result: {
      dropped: {
        sip: number;
        floor: number;
        speech: number;
      };
      xruns: {
        microphone: number;
        speaker: number;
        bridged: number;
      };
      speech: Record<string, unknown> | null;
    };
  };
  /** The state of each statechart. */
  machines: {
    params: Record<string, never>;
    result: Record<string, unknown>;
  };
  /** The recent SIP and floor messages. */
  "trace.list": {
    params: {
      /** @default 0 */
      after?: number | undefined;
    };
    result: {
      packets: Array<{
        id: number;
        time: string;
        direction: "in" | "out";
        protocol: "sip" | "floor";
        transport: "udp" | "tcp" | "tls";
        peer: string;
        summary: string;
        bytes: number;
      }>;
    };
  };
  /** One of them: SIP as it is, and a floor packet in hex. */
  "trace.read": {
    params: {
      id: number;
    };
    result: {
      text: string;
    };
  };
  /** All of them as a capture, with secrets overwritten. */
  "trace.pcap": {
    params: Record<string, never>;
    result: {
      type: string;
      base64: string;
    };
  };
}

/** Its notifications, and the params of each. */
interface Events {
  status: Status;
  "floor.granted": {
    accessMs: number;
    limitSeconds: number;
  };
  "floor.denied": {
    cause: "busy" | "server-error" | "alone" | "too-soon" | "listen-only" | "no-resources" | "queue-full" | "no-answer" | "other";
    message: string;
    phrase?: string;
  };
  "floor.revoked": {
    cause: "alone" | "too-long" | "no-permission" | "pre-empted" | "no-resources" | "by-another-user" | "talk-limit" | "other";
    message: string;
    phrase?: string;
    retryAfter?: number;
  };
  "floor.queued": {
    position: number | null;
  };
  "floor.offered": Record<string, never>;
  "press.refused": {
    refusal: Refusal;
  };
  "speech.discarded": {
    message: string;
  };
  "speech.played": {
    durationMs: number;
    frames: number;
    concealed: number;
    late: number;
    meanBufferingMs: number;
  };
  "call.incoming": {
    call: CallDetails;
  };
  "call.ringback": Record<string, never>;
  "call.started": {
    call: CallDetails;
    warnings: Array<{
      code?: number;
      text: string;
    }>;
  };
  "call.failed": {
    refusal: Refusal;
  };
  "call.ended": {
    cause: "left" | "ended" | "declined" | "missed" | "lost";
  };
  "call.invited": {
    targets: Array<string>;
    refusal?: Refusal;
  };
  "call.priority": {
    priority: "normal" | "imminent-peril" | "emergency";
    group?: Party;
  };
  "emergency.alert": {
    active: boolean;
    from: Party;
    group?: string;
    location?: {
      latitude: number;
      longitude: number;
    };
  };
  "emergency.refused": {
    refusal: Refusal;
  };
  "emergency.cancel-armed": Record<string, never>;
  "message.sent": {
    target: string;
    refusal?: Refusal;
  };
  "message.received": {
    from?: Party;
    items: Array<Item>;
  };
  "alert.received": {
    from?: Party;
  };
  "session.modified": {
    by: "radio" | "server";
  };
  "session.unmodified": {
    refusal: Refusal;
  };
  "session.failed": {
    refusal: Refusal;
  };
  "service.failed": {
    refusal: Refusal;
    retryInMs: number;
  };
  "affiliation.refused": {
    group: string;
    refusal: Refusal;
  };
  fault: {
    part: "microphone" | "speaker" | "button" | "output" | "software";
    message: string;
  };
}

type Status = {
  user: Party;
  service: "offline" | "connecting" | "ready";
  problem: Refusal | null;
  preEstablished: boolean;
  channel: string | null;
  channels: Array<string>;
  scanned: Array<string>;
  affiliations: Array<{
    group: string;
    status: "affiliating" | "affiliated" | "deaffiliating";
  }>;
  call: Call | null;
  waiting: Call | null;
  monitoring: Array<Call>;
  floor: "idle" | "requesting" | "queued" | "talking" | "listening";
  talker: Party | null;
  queuePosition: number | null;
  emergency: boolean;
  distress: {
    kind: "emergency" | "imminent-peril";
    alert: "pending" | "sent" | "received" | null;
    call: "pending" | "granted";
    cancelling: boolean;
  } | null;
  alerts: Array<{
    from: Party;
    group?: string;
    location?: {
      latitude: number;
      longitude: number;
    };
  }>;
  settings: {
    answerMode: "auto" | "manual";
    barring: boolean;
    alertBarring: boolean;
    volume: number;
    scan: boolean;
  };
};

type Call = {
  state: "calling" | "ringing" | "active" | "leaving";
  direction: "outgoing" | "incoming";
  type?: "prearranged" | "chat" | "private" | "adhoc";
  group?: Party;
  caller?: Party;
  priority?: "normal" | "imminent-peril" | "emergency";
  confirmed?: boolean;
  dispatch?: "dispatcher" | "member";
  broadcast?: boolean;
  subject?: string;
  alertInfo?: string;
  callInfo?: string;
  invitees?: Array<{
    uri: string;
    count?: number;
  }>;
  encrypted?: boolean;
  carrier?: "pre-established" | "on-demand";
  codec?: string;
  members?: Array<{
    uri: string;
    name?: string;
    status: string;
  }>;
};

type CallDetails = {
  type?: "prearranged" | "chat" | "private" | "adhoc";
  group?: Party;
  caller?: Party;
  priority?: "normal" | "imminent-peril" | "emergency";
  confirmed?: boolean;
  dispatch?: "dispatcher" | "member";
  broadcast?: boolean;
  subject?: string;
  alertInfo?: string;
  callInfo?: string;
  invitees?: Array<{
    uri: string;
    count?: number;
  }>;
  items?: Array<Item>;
};

type Party = {
  uri: string;
  name?: string;
};

type Item = {
  type: string;
  text?: string;
  base64?: string;
};

type Refusal = {
  reason: Reason;
  message: string;
  status?: number;
  warning?: {
    code?: number;
    text: string;
  };
  retryAfter?: number;
};

type Reason = "out-of-service" | "unreachable" | "timeout" | "credentials" | "service-authorisation" | "unknown-to-server" | "too-many-devices" | "not-authorised" | "not-a-member" | "not-affiliated" | "too-many-affiliations" | "too-many-group-calls" | "too-many-sessions" | "too-many-participants" | "not-found" | "call-over" | "group-disabled" | "wrong-group-type" | "members-missing" | "no-focus" | "conflicting-uri" | "override-not-allowed" | "answer-mode-not-allowed" | "anonymity-refused" | "caller-refused" | "qoe-mismatch" | "qoe-not-authorised" | "unknown-priority" | "not-a-dispatcher" | "dispatcher-present" | "security" | "srtp-demanded" | "srtp-lacking" | "srtp-keys" | "busy" | "declined" | "unavailable" | "no-answer" | "cancelled" | "no-common-media" | "content-too-large" | "content-unsupported" | "congested" | "session-lost" | "unsupported" | "invalid-request" | "wrong-state" | "internal-error" | "refused";
