import type { IceTerms } from '../../common/ice.ts';
import type { Endpoint } from '../../common/network.ts';
import { type CodecName, HIGHEST_MODE, payloadBytes, type SpeechFormat } from '../../common/speech-format.ts';
import type { Protection } from '../../srtp/keys.ts';
import { framesIn, payloadLimit } from './bandwidth.ts';
import {
  type Description,
  type Direction,
  type FloorLine,
  type FloorParameters,
  type Line,
  profileOf,
  type SdpForms,
  type SpeechLine,
  type UnusedLine,
} from './description.ts';

/** Offer and answer (RFC 3264) for one speech stream and its floor. */

export interface MediaPreferences {
  /** Best first. */
  readonly codecs: readonly CodecName[];
  /** The packing to offer first. Both are offered, and either is accepted. */
  readonly octetAligned: boolean;
  /** Of the first codec. */
  readonly modeSet?: readonly number[];
  readonly ptime: number;
  /** May repeat frames under loss (RFC 4867 3.7.1). */
  readonly redundancy?: boolean;
  /** States no bandwidth, as befits a relay that takes whatever comes. */
  readonly unlimited?: boolean;
  /** False withdraws the stream. */
  readonly speech: boolean;
  readonly floorControl: boolean;
  readonly queueing: boolean;
  readonly priority: number;
  readonly qoe?: Description['qoe'];
}

export interface LocalPorts {
  readonly rtp: Endpoint;
  readonly rtcp: Endpoint;
  readonly floor: Endpoint;
}

export interface Agreement {
  readonly speech?: {
    /** By the peer's numbers. The first is sent. */
    readonly formats: readonly SpeechFormat[];
    /** What a payload type may mean on arrival, the likeliest first. */
    readonly received: readonly SpeechFormat[];
    /** In one packet, by the peer's bandwidth. */
    readonly maxPayloadBytes?: number;
    readonly withoutRtcp?: boolean;
    readonly rtp: Endpoint;
    readonly rtcp: Endpoint;
    readonly framesPerPacket: number;
    readonly maySend: boolean;
    readonly protection?: Protection;
    readonly ice?: IceTerms;
  };
  readonly floor?: FloorParameters & {
    readonly endpoint: Endpoint;
    readonly protection?: Protection;
    readonly ice?: IceTerms;
  };
  /** False when speech needs no grant. */
  readonly floorControlled: boolean;
  readonly qoe?: string;
}

const OWN_TYPES = Array.from({ length: 31 }, (_, index) => 97 + index);
const LAST_RESORT_TYPE = 96;
const MAX_RED_MS = 100;
const LONGEST_UNASKED_MS = 240;
const REVERSE: Readonly<Record<Direction, Direction>> = {
  sendrecv: 'sendrecv',
  sendonly: 'recvonly',
  recvonly: 'sendonly',
  inactive: 'inactive',
};

export const speechOf = ({ lines }: Description): SpeechLine | undefined =>
  lines.find((line) => line.kind === 'speech');

const controls = ({ binding }: FloorLine, speech: SpeechLine | undefined): boolean =>
  !binding || speech?.label === undefined || binding.labels.includes(speech.label);

export function floorOf(description: Description, speech = speechOf(description)): FloorLine | undefined {
  const floors = description.lines.filter((line) => line.kind === 'floor');
  return floors.find((floor) => controls(floor, speech)) ?? floors[0];
}

export const sameFormat = (a: SpeechFormat, b: SpeechFormat): boolean =>
  a.codec === b.codec && a.octetAligned === b.octetAligned;

/** What the dialect's text leaves out has not been agreed, and must not be used. */
const asWritten = (parameters: FloorParameters, forms: SdpForms): FloorParameters =>
  forms.readFloor(forms.writeFloor(parameters));

export function withdrawn(line: Line, forms: SdpForms): UnusedLine {
  if (line.kind === 'unused') return line;
  return line.kind === 'speech'
    ? {
        kind: 'unused',
        media: 'audio',
        protocol: profileOf(line),
        formats: String(line.formats[0]?.payloadType),
      }
    : { kind: 'unused', media: 'application', protocol: 'udp', formats: forms.floorFormat };
}

const modeSetFor = (codec: CodecName, preferences: MediaPreferences): Pick<SpeechFormat, 'modeSet'> => {
  const modeSet =
    codec === preferences.codecs[0] && preferences.modeSet?.filter((mode) => mode <= HIGHEST_MODE[codec]);
  return modeSet && modeSet.length > 0 ? { modeSet } : {};
};

const redundancyFor = ({ redundancy }: MediaPreferences): Pick<SpeechFormat, 'maxRedMs'> =>
  redundancy ? { maxRedMs: MAX_RED_MS } : {};

/** A payload type keeps its meaning for the whole session (RFC 3264 8.3.2). */
function offeredFormats(
  preferences: MediaPreferences,
  { formats: used, peerTypes }: History,
): SpeechFormat[] {
  const unused = OWN_TYPES.filter((type) => used.every(({ payloadType }) => payloadType !== type));
  // The peer's are taken only when no other is left.
  const free = unused.sort((a, b) => Number(peerTypes?.has(a) ?? 0) - Number(peerTypes?.has(b) ?? 0));
  const freeType = (): number => free.shift() ?? LAST_RESORT_TYPE;
  return preferences.codecs.flatMap((codec) =>
    [preferences.octetAligned, !preferences.octetAligned].map((octetAligned) => {
      const format = {
        codec,
        octetAligned,
        payloadType: 0,
        ...modeSetFor(codec, preferences),
        ...redundancyFor(preferences),
      };
      return {
        ...format,
        payloadType: used.find((each) => sameFormat(each, format))?.payloadType ?? freeType(),
      };
    }),
  );
}

interface History {
  /** Our last description: its m-lines keep their places. */
  readonly lines: readonly Line[];
  readonly formats: readonly SpeechFormat[];
  /** The payload types that the peer has given a meaning. */
  readonly peerTypes?: ReadonlySet<number>;
}

export function makeOffer(
  forms: SdpForms,
  ports: LocalPorts,
  preferences: MediaPreferences,
  request: FloorParameters,
  history: History,
): Description {
  const label = speechOf(history)?.label ?? (forms.labels ? '1' : undefined);
  const speech: SpeechLine = {
    kind: 'speech',
    avpf: speechOf(history)?.avpf,
    rtp: ports.rtp,
    rtcp: ports.rtcp,
    formats: offeredFormats(preferences, history),
    direction: 'sendrecv',
    ptime: preferences.ptime,
    maxptime: Math.max(forms.maxptime, preferences.ptime),
    label,
  };
  const floor: FloorLine = {
    kind: 'floor',
    endpoint: ports.floor,
    parameters: asWritten(
      { ...forms.offered, queueing: preferences.queueing, priority: preferences.priority, ...request },
      forms,
    ),
    binding: label === undefined ? undefined : { id: floorOf(history)?.binding?.id ?? '0', labels: [label] },
  };
  const lines = [...history.lines];
  const place = (line: Line, media: string, wanted: boolean): void => {
    const live = lines.findIndex(({ kind }) => kind === line.kind);
    const slot = live >= 0 ? live : lines.findIndex((each) => each.kind === 'unused' && each.media === media);
    if (slot >= 0) lines[slot] = wanted ? line : withdrawn(line, forms);
    else if (wanted) lines.push(line);
  };
  place(speech, 'audio', preferences.speech);
  place(floor, 'application', preferences.floorControl);
  return { lines, qoe: preferences.qoe, unlimited: preferences.unlimited };
}

/** Takes one codec, in the packing that was offered. Gives undefined if speech is offered in none of ours. */
export function makeAnswer(
  forms: SdpForms,
  ports: LocalPorts,
  preferences: MediaPreferences,
  offer: Description,
  verdict: FloorParameters = {},
): Description | undefined {
  const usable = (line: Line): SpeechFormat | undefined =>
    line.kind === 'speech' ? line.formats.find(({ codec }) => preferences.codecs.includes(codec)) : undefined;
  const speech = offer.lines.find((line): line is SpeechLine => usable(line) !== undefined);
  const format = speech && usable(speech);
  const floor = floorOf(offer, speech);
  const foreign = offer.lines.some((line) => line.kind === 'unused' && line.media === 'audio' && line.wanted);
  if (!format && (foreign || speechOf(offer) || offer.lines.length === 0)) return undefined;

  const lines = offer.lines.map((line): Line => {
    if (line === speech && format && preferences.speech) {
      const { maxRedMs, ...terms } = format;
      return {
        ...speech,
        bandwidth: undefined,
        otherTypes: undefined,
        ice: undefined,
        rtp: ports.rtp,
        rtcp: ports.rtcp,
        formats: [
          { ...modeSetFor(format.codec, preferences), ...terms, ...(maxRedMs && redundancyFor(preferences)) },
        ],
        direction: REVERSE[speech.direction],
        ptime: speech.ptime ?? preferences.ptime,
        maxptime: Math.max(forms.maxptime, speech.ptime ?? preferences.ptime),
      };
    }
    if (line !== floor || !preferences.floorControl) return withdrawn(line, forms);
    // An answer adds nothing that was not offered (TS 24.380 14.3.1).
    const { queueing, priority, timestamps, multimedia, noFloorControl } = floor.parameters;
    const parameters = {
      queueing: queueing && preferences.queueing,
      priority,
      timestamps,
      multimedia: multimedia && forms.offered.multimedia,
      noFloorControl,
      ...verdict,
    };
    return { ...floor, ice: undefined, endpoint: ports.floor, parameters: asWritten(parameters, forms) };
  });
  return { lines, qoe: offer.qoe, timing: offer.timing, unlimited: preferences.unlimited };
}

function protectionOf(ours: SpeechLine | FloorLine, theirs: SpeechLine | FloorLine): Protection | undefined {
  const [receive] = theirs.crypto ?? [];
  const send = ours.crypto?.find(({ tag }) => tag === receive?.tag);
  return send && receive && { send, receive };
}

const iceOf = (
  { ice: local }: SpeechLine | FloorLine,
  { ice: remote }: SpeechLine | FloorLine,
): IceTerms | undefined => local && remote && { local, remote, candidates: remote.candidates };

/** As `ptime` asks, unless the peer's bandwidth carries no mode at all without saving on headers. */
function framesPerPacket(theirs: SpeechLine, format: SpeechFormat, ptime: number, longest: number): number {
  const fits = (frames: number): boolean =>
    payloadBytes(format, format.modeSet?.[0] ?? 0, frames) <=
    (payloadLimit(theirs, frames) ?? Number.POSITIVE_INFINITY);
  let frames = framesIn(ptime);
  while (!fits(frames) && frames < framesIn(Math.min(longest, LONGEST_UNASKED_MS))) frames++;
  return frames;
}

/**
 * A peer must send by our numbers (RFC 3264 5.1), but some send by their own.
 * @param earlier ours from before this exchange: packets with those numbers may still be on their way (8.3.2)
 */
function receivable(
  ours: SpeechLine,
  shared: readonly SpeechFormat[],
  earlier: readonly SpeechFormat[],
): SpeechFormat[] {
  const isAgreed = (own: SpeechFormat): boolean => shared.some((format) => sameFormat(format, own));
  const all = [...ours.formats.filter(isAgreed), ...shared, ...ours.formats, ...earlier.filter(isAgreed)];
  return all.filter(
    (format, index) =>
      index === all.findIndex((each) => each.payloadType === format.payloadType && sameFormat(each, format)),
  );
}

function agreeSpeech(
  ours: SpeechLine,
  theirs: SpeechLine,
  earlier: readonly SpeechFormat[],
): Agreement['speech'] {
  const longest = theirs.maxptime ?? Number.POSITIVE_INFINITY;
  const ptime = Math.min(theirs.ptime ?? ours.ptime ?? 20, longest);
  const shared = theirs.formats.flatMap((format) => {
    const own = ours.formats.find((each) => sameFormat(each, format));
    const both = format.modeSet?.filter((mode) => own?.modeSet?.includes(mode) ?? true) ?? own?.modeSet;
    // Repeated frames count towards maxptime.
    const maxRedMs = Math.min(format.maxRedMs ?? 0, own?.maxRedMs ?? 0, longest - ptime) || undefined;
    return own ? [{ ...format, maxRedMs, modeSet: both?.length ? both : format.modeSet }] : [];
  });
  if (!shared[0]) return undefined;
  const frames = framesPerPacket(theirs, shared[0], ptime, longest);
  const { total, payload, rtcp } = theirs.bandwidth ?? {};
  const listens = theirs.direction === 'sendrecv' || theirs.direction === 'recvonly';
  return {
    formats: shared,
    received: receivable(ours, shared, earlier),
    rtp: theirs.rtp,
    rtcp: theirs.rtcp,
    framesPerPacket: frames,
    maxPayloadBytes: payloadLimit(theirs, frames),
    withoutRtcp: rtcp === false,
    // No bandwidth means no media (RFC 3264 5.1).
    maySend: listens && total !== 0 && payload !== 0,
    protection: protectionOf(ours, theirs),
    ice: iceOf(ours, theirs),
  };
}

/** @param theirs with at most one key on each line */
export function agree(
  ours: Description,
  theirs: Description,
  earlier: readonly SpeechFormat[] = [],
): Agreement {
  const ownSpeech = speechOf(ours);
  const atOurPlace = ownSpeech && theirs.lines[ours.lines.indexOf(ownSpeech)];
  const theirSpeech = atOurPlace?.kind === 'speech' ? atOurPlace : speechOf(theirs);
  const ownFloor = floorOf(ours);
  const own = ownFloor?.parameters;
  const floor = floorOf(theirs, theirSpeech);
  const both = (
    name: 'queueing' | 'granted' | 'implicitRequest' | 'timestamps' | 'noFloorControl',
  ): boolean => Boolean(own?.[name] && floor?.parameters[name]);
  const theirPriority = floor?.parameters.priority;
  return {
    speech: ownSpeech && theirSpeech && agreeSpeech(ownSpeech, theirSpeech, earlier),
    floor: own &&
      floor && {
        endpoint: floor.endpoint,
        protection: protectionOf(ownFloor, floor),
        ice: iceOf(ownFloor, floor),
        queueing: both('queueing'),
        granted: both('granted'),
        implicitRequest: both('implicitRequest'),
        timestamps: both('timestamps'),
        priority:
          own.priority === undefined || theirPriority === undefined
            ? undefined
            : Math.min(own.priority, theirPriority),
        rtpSsrc: floor.parameters.rtpSsrc,
        floorSsrc: floor.parameters.floorSsrc,
      },
    floorControlled: Boolean(own && floor && controls(floor, theirSpeech) && !both('noFloorControl')),
    qoe: theirs.qoe?.profile,
  };
}
