import type { Platform } from '../../common/platform.ts';
import { type SrtpKeys, sharesKey } from '../../srtp/keys.ts';
import type { SrtpPolicy } from '../../srtp/policy.ts';
import type { SrtpMismatch } from '../refusal.ts';
import type { Crypto } from './crypto-attribute.ts';
import type { Description, FloorLine, Line, SdpForms, SpeechLine } from './description.ts';
import { type KeySource, randomKeys } from './key-source.ts';
import { type Agreement, floorOf, speechOf, withdrawn } from './negotiation.ts';

type UsedLine = SpeechLine | FloorLine;
type Kind = UsedLine['kind'];

const KINDS = ['speech', 'floor'] as const;

const cryptosOf = (lines: readonly Line[]): Crypto[] =>
  lines.flatMap((line) => (line.kind === 'unused' ? [] : (line.crypto ?? [])));

const demandsSrtp = (line: UsedLine): boolean => line.kind === 'speech' && Boolean(line.savp);

/** SDES in offer and answer (RFC 4568, RFC 8643), for one session. Each m-line has keys of its own. */
export class Keying {
  readonly #source: KeySource | undefined;
  readonly #required: boolean;
  /** What has been protected may never again be plain. */
  readonly #protected = new Set<Kind>();
  #agreement: Pick<Agreement, Kind> = {};
  #ours: Description = { lines: [] };

  /** @param source absent if no key may be given or taken */
  constructor(source?: KeySource, required = false) {
    this.#source = source;
    this.#required = required;
  }

  /** @param confidential whether the signalling hides the keys */
  static under(policy: SrtpPolicy, confidential: boolean, { srtp, log }: Platform): Keying {
    const wanted = policy !== 'off' && confidential && srtp !== undefined;
    const problem = wanted ? srtp.problem() : undefined;
    if (problem) log.error({}, problem);
    return new Keying(wanted && !problem ? randomKeys : undefined, policy === 'required');
  }

  /** Whether our SDP may hold keys. */
  get keyed(): boolean {
    return this.#source !== undefined;
  }

  /** A line that stands keeps its key, or stays plain. */
  offer(offer: Description): Description {
    const lines = offer.lines.map((line): Line => {
      if (line.kind === 'unused') return line;
      const old = this.#ours.lines.find((each): each is UsedLine => each.kind === line.kind);
      const standing = this.#agreement[line.kind]?.protection;
      const kept = standing && old?.crypto?.filter((crypto) => sharesKey(crypto, standing.send));
      const crypto = kept ?? (this.#agreement[line.kind] ? undefined : this.#fresh());
      if (line.kind === 'floor') return { ...line, crypto };
      const savp = old ? demandsSrtp(old) : this.#needs('speech');
      return { ...line, crypto, ...(savp && { savp }) };
    });
    return { ...offer, lines };
  }

  /** The offer with at most one key on each line, and without the lines that we will not take. */
  screen(offer: Description, forms: SdpForms): Description | SrtpMismatch {
    let lines = this.#compatibleLines(offer, this.#ours).lines;
    for (const kind of KINDS) {
      const candidates = lines.filter((line): line is UsedLine => line.kind === kind);
      const encrypted = candidates.filter(({ crypto }) => crypto?.length);
      const taken =
        encrypted.length > 0 ? encrypted : candidates.filter((line) => !this.#mismatch(line, false));
      const mismatch = taken.length === 0 && candidates[0] && this.#mismatch(candidates[0], false);
      if (mismatch) return mismatch;
      lines = lines.map((line) =>
        line.kind === kind && !taken.includes(line) ? withdrawn(line, forms) : line,
      );
    }
    return { ...offer, lines };
  }

  /** @param offer as screened */
  answer(answer: Description, offer: Description): Description {
    const lines = answer.lines.map((line, place): Line => {
      if (line.kind === 'unused') return line;
      const [theirs] = cryptosOf(offer.lines.slice(place, place + 1));
      if (!theirs || !this.#source) return { ...line, crypto: undefined };
      const { tag, suite } = theirs;
      const standing = this.#agreement[line.kind]?.protection;
      // A new key may mean a new peer, which would not know the rollover counters of our old one.
      const unchanged = standing?.receive.suite === suite && sharesKey(standing.receive, theirs);
      return {
        ...line,
        crypto: [{ tag, suite, keys: unchanged ? standing.send.keys : [this.#source.key(suite)] }],
      };
    });
    return { ...answer, lines };
  }

  /** The answer with only the key that is to be used, unless it leaves a line with less than it must have. */
  verify(answer: Description, offer: Description): Description | SrtpMismatch {
    const compatible = this.#compatibleLines(answer, offer, offer);
    for (const line of compatible.lines) {
      if (line.kind === 'unused' || line.crypto?.length) continue;
      const ours = line.kind === 'speech' ? speechOf(offer) : floorOf(offer);
      const mismatch = ours && this.#mismatch(line, ours.crypto !== undefined);
      if (mismatch) return mismatch;
    }
    return compatible;
  }

  settle(ours: Description, agreement: Agreement): void {
    this.#ours = ours;
    this.#agreement = agreement;
    for (const kind of KINDS) if (agreement[kind]?.protection) this.#protected.add(kind);
  }

  #needs(kind: Kind): boolean {
    return this.#required || this.#protected.has(kind);
  }

  #fresh(): Crypto[] | undefined {
    const source = this.#source;
    return source?.suites.map((suite, index) => ({ tag: index + 1, suite, keys: [source.key(suite)] }));
  }

  /** Keeps the key in use if a line has it, and otherwise its first that is fit. */
  #compatibleLines(theirs: Description, ours: Description, offer?: Description): Description {
    // One key in two places would repeat the keystream, and let packets be reflected (RFC 4568 6.1).
    const taken: SrtpKeys[] = cryptosOf(ours.lines);
    const chosen: (SrtpKeys & { kind: Kind })[] = [];
    const lines = theirs.lines.map((line): Line => {
      if (line.kind === 'unused' || !line.crypto) return line;
      const { kind } = line;
      const offered = offer && cryptosOf(offer.lines.filter((each) => each.kind === kind));
      const others = [...taken, ...chosen.filter((each) => each.kind !== kind)];
      const fit = line.crypto.filter(
        (crypto) =>
          this.keyed &&
          !others.some((other) => sharesKey(other, crypto)) &&
          (offered?.some(({ tag, suite }) => tag === crypto.tag && suite === crypto.suite) ?? true),
      );
      const standing = this.#agreement[kind]?.protection?.receive;
      const best = fit.find((crypto) => standing && sharesKey(crypto, standing)) ?? fit[0];
      if (best) chosen.push({ ...best, kind });
      return { ...line, crypto: best ? [best] : [] };
    });
    return { ...theirs, lines };
  }

  /**
   * What is wrong with a line of the peer's that has no key of use.
   * @param answersKeys it answers an offer of keys, so with any `a=crypto` the peer will encrypt
   */
  #mismatch(line: UsedLine, answersKeys: boolean): SrtpMismatch | undefined {
    const needed = this.#needs(line.kind);
    if (!this.keyed) return needed ? 'plain' : demandsSrtp(line) ? 'unable' : undefined;
    if (demandsSrtp(line) || (line.crypto && (needed || answersKeys))) return 'keys';
    return needed ? 'plain' : undefined;
  }
}
