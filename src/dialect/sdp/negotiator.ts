import { isIP } from 'node:net';
import { isDeepStrictEqual } from 'node:util';
import { unlessMalformed } from '../../common/errors.ts';
import { isUnspecified } from '../../common/network.ts';
import type { SpeechFormat } from '../../common/speech-format.ts';
import { type Part, SDP, textPart } from '../../sip/messages/body.ts';
import type { SrtpMismatch } from '../refusal.ts';
import type { Description, FloorParameters, Line, SdpForms } from './description.ts';
import type { IceNegotiation } from './ice-negotiation.ts';
import { Keying } from './keying.ts';
import {
  type Agreement,
  agree,
  type LocalPorts,
  type MediaPreferences,
  makeAnswer,
  makeOffer,
  sameFormat,
  speechOf,
  withdrawn,
} from './negotiation.ts';
import { readSdp, writeSdp } from './text.ts';

export interface Offer {
  readonly description: Description;
  readonly sdp: Part;
}

/** An agreement that changes nothing until it is passed to `settle`, so old media holds meanwhile. */
export interface Proposal {
  readonly description: Description;
  readonly agreement: Agreement;
}

const essence = ({ speech, floor, floorControlled }: Agreement): unknown => ({
  speech: speech && {
    ...speech,
    formats: speech.formats.slice(0, 1),
    received: undefined,
    protection: undefined,
    ice: undefined,
  },
  floor: floor && { endpoint: floor.endpoint, queueing: floor.queueing, priority: floor.priority },
  floorControlled,
});

/** One end of the offers and answers of a session: it remembers the m-lines, payload types and version. */
export class Negotiator {
  readonly #forms: SdpForms;
  readonly #ports: LocalPorts;
  readonly #id: number;
  readonly #keying: Keying;
  readonly #ice: IceNegotiation | undefined;
  readonly #early = new Map<string | undefined, Proposal>();
  readonly #peerTypes = new Set<number>();
  /** Our latest offer. */
  #open: Description = { lines: [] };
  #version = 0;
  #written = '';
  #settled: Description = { lines: [] };
  #formats: readonly SpeechFormat[] = [];

  constructor(
    forms: SdpForms,
    ports: LocalPorts,
    sessionId: number,
    keying = new Keying(),
    ice?: IceNegotiation,
  ) {
    this.#ice = ice;
    this.#keying = keying;
    this.#forms = forms;
    this.#ports = ports;
    this.#id = sessionId;
  }

  /** Our side of what is agreed, which a refresh offers again. It does not ask for the floor again. */
  get standing(): Pick<Offer, 'description'> {
    const lines = this.#settled.lines.map((line) =>
      line.kind === 'floor'
        ? { ...line, parameters: { ...line.parameters, granted: undefined, implicitRequest: undefined } }
        : line,
    );
    return { description: { ...this.#settled, lines } };
  }

  /** Whether our SDP may hold keys, and so must not leave by plain signalling. */
  get keyed(): boolean {
    return this.#keying.keyed;
  }

  /** The peer's SDP, if the message has any. Throws `MalformedError` if it is broken. */
  read(parts: readonly Part[], offer?: Pick<Offer, 'description'>): Description | undefined {
    const theirs = readSdp(
      parts,
      this.#forms,
      offer
        ? speechOf(offer.description)?.formats
        : [...this.#formats, ...(speechOf(this.#open)?.formats ?? [])],
    );
    if (!theirs) return undefined;
    const { formats = [], otherTypes = [] } = speechOf(theirs) ?? {};
    for (const type of [...formats.map(({ payloadType }) => payloadType), ...otherTypes])
      this.#peerTypes.add(type);
    return { ...theirs, lines: theirs.lines.map((line) => this.#ifReachable(line)) };
  }

  offer(preferences: MediaPreferences, request: FloorParameters = {}): Offer {
    const history = { lines: this.#settled.lines, formats: this.#formats, peerTypes: this.#peerTypes };
    const description = this.#keying.offer(
      makeOffer(this.#forms, this.#ports, preferences, request, history),
    );
    return this.#opening(this.#ice?.offer(description) ?? description);
  }

  /** The offer of a refresh. */
  offerAgain(): Offer {
    return this.#opening(this.standing.description);
  }

  /** What the answer in `parts` makes of `offer`. */
  answered(offer: Pick<Offer, 'description'>, parts: readonly Part[]): Proposal | undefined {
    const answer = this.read(parts, offer);
    const verified = answer && this.#keying.verify(answer, offer.description);
    if (typeof verified !== 'object') return undefined;
    return { description: offer.description, agreement: agree(offer.description, verified, this.#formats) };
  }

  /** Why the peer's offer, or its answer to `offer`, gives no proposal, if that is a matter of SRTP. */
  mismatch(theirs: Description, offer?: Pick<Offer, 'description'>): SrtpMismatch | undefined {
    const result = offer
      ? this.#keying.verify(theirs, offer.description)
      : this.#keying.screen(theirs, this.#forms);
    return typeof result === 'string' ? result : undefined;
  }

  answer(
    theirs: Description,
    preferences: MediaPreferences,
    verdict?: FloorParameters,
  ): Proposal | undefined {
    const offer = this.#keying.screen(theirs, this.#forms);
    if (typeof offer === 'string') return undefined;
    const bare = makeAnswer(this.#forms, this.#ports, preferences, offer, verdict);
    if (!bare) return undefined;
    const description = this.#keying.answer(this.#ice?.answer(bare, offer) ?? bare, offer);
    const agreement = agree(description, offer, this.#formats);
    const { floor } = agreement;
    if (floor?.priority === undefined || verdict) return { description, agreement };
    // The answer echoes the highest that the server allows, which may pre-empt; we ask no more than we wish.
    const priority = Math.min(floor.priority, preferences.priority);
    return { description, agreement: { ...agreement, floor: { ...floor, priority } } };
  }

  /** The media as they are agreed, with other floor parameters. It is no offer in the session, and has no keys. */
  restate(request: FloorParameters, agreement: Agreement): Part {
    const { queueing, priority } = agreement.floor ?? {};
    const sent = agreement.speech?.formats[0];
    const lines = this.#settled.lines.map((line): Line => {
      if (line.kind === 'speech') {
        const own = sent && line.formats.find((format) => sameFormat(format, sent));
        const formats = own ? [{ ...sent, payloadType: own.payloadType }] : line.formats;
        return { ...line, crypto: undefined, ice: undefined, formats };
      }
      return line.kind === 'floor'
        ? { ...line, crypto: undefined, ice: undefined, parameters: { queueing, priority, ...request } }
        : line;
    });
    return textPart(SDP, this.#text({ lines }));
  }

  /** Notes that a fork has followed its early `answer` to our open offer with an offer, which gave `latest`. */
  keepEarly(fork: string | undefined, answer: Part, latest: Proposal): void {
    const first = unlessMalformed(() => this.answered({ description: this.#open }, [answer]));
    // A grant in the first answer holds.
    const { granted, implicitRequest, rtpSsrc } = first?.agreement.floor ?? {};
    const { floor } = latest.agreement;
    const kept = floor && { ...floor, granted, implicitRequest, rtpSsrc: floor.rtpSsrc ?? rtpSsrc };
    this.#early.set(fork, { ...latest, agreement: { ...latest.agreement, floor: kept } });
    this.#remember(this.#open);
  }

  /** What stands with a fork whose early offer has overtaken its answer to our last one. */
  early(fork: string | undefined): Proposal | undefined {
    return this.#early.get(fork);
  }

  /** Whether the peer's offer, which would give `next`, is more than a refresh of `agreed`. */
  changes(theirs: Description, next: Agreement | undefined, agreed: Agreement): boolean {
    return (
      theirs.lines.length !== this.#settled.lines.length ||
      !isDeepStrictEqual(next && essence(next), essence(agreed))
    );
  }

  settle({ description, agreement }: Proposal): void {
    this.#keying.settle(description, agreement);
    this.#ice?.settle(agreement);
    this.#settled = description;
    this.#remember(description);
  }

  /** The version rises only when something has changed (RFC 3264 8). */
  write(description: Description): Part {
    if (this.#text(description) !== this.#written) this.#version++;
    this.#written = this.#text(description);
    return textPart(SDP, this.#written);
  }

  /** Our sockets have one address family. To accept a stream of the other would make a silent call. */
  #ifReachable(line: Line): Line {
    if (line.kind === 'unused') return line;
    const { address } = line.kind === 'speech' ? line.rtp : line.endpoint;
    const reachable = isUnspecified(address) || isIP(address) === isIP(this.#ports.rtp.address);
    return reachable ? line : { ...withdrawn(line, this.#forms), wanted: true };
  }

  #opening(description: Description): Offer {
    this.#open = description;
    this.#early.clear();
    return { description, sdp: this.write(description) };
  }

  #remember(description: Description): void {
    const formats = speechOf(description)?.formats ?? [];
    const kept = this.#formats.filter((old) =>
      formats.every(({ payloadType }) => payloadType !== old.payloadType),
    );
    this.#formats = [...formats, ...kept];
  }

  #text(description: Description): string {
    const origin = { address: this.#ports.rtp.address, id: this.#id, version: this.#version };
    return writeSdp(description, this.#forms, origin);
  }
}
