import { type IceCredentials, priorityOf } from '../../common/ice.ts';
import { type Random, randomToken } from '../../common/random.ts';
import type { Description, FloorLine, Line, SpeechLine } from './description.ts';
import type { Agreement } from './negotiation.ts';

/** ICE in offer and answer (RFC 8839 4), for one session. Our candidates are the ports that the m-lines name. */
export class IceNegotiation {
  readonly #random: Random;
  readonly #lite: boolean;
  #initial: IceCredentials | undefined;
  #agreement: Agreement | undefined;

  /** @param role a lite agent never begins ICE */
  constructor(random: Random, role: 'full' | 'lite') {
    this.#random = random;
    this.#lite = role === 'lite';
  }

  /** A peer that has answered without ICE is not offered it again. */
  offer(offer: Description): Description {
    const agreed = this.#agreement;
    const inUse = agreed?.speech?.ice ?? agreed?.floor?.ice;
    if (!inUse && (agreed || this.#lite)) return offer;
    const lines = offer.lines.map((line) =>
      line.kind === 'unused' ? line : this.#withIce(line, agreed?.[line.kind]?.ice?.local ?? this.#first),
    );
    return { ...offer, lines };
  }

  /** New credentials of the peer's are a restart, which is answered with new ones of ours (4.4.2.1). */
  answer(answer: Description, offer: Description): Description {
    let fresh: IceCredentials | undefined;
    const lines = answer.lines.map((line, place): Line => {
      const theirs = offer.lines[place];
      if (line.kind === 'unused' || theirs?.kind !== line.kind || !theirs.ice) return line;
      const { local = this.#first, remote = theirs.ice } = this.#agreement?.[line.kind]?.ice ?? {};
      if (remote.ufrag === theirs.ice.ufrag && remote.password === theirs.ice.password)
        return this.#withIce(line, local);
      fresh ??= this.#fresh();
      return this.#withIce(line, fresh);
    });
    return { ...answer, lines };
  }

  settle(agreement: Agreement): void {
    this.#agreement = agreement;
  }

  get #first(): IceCredentials {
    this.#initial ??= this.#fresh();
    return this.#initial;
  }

  #fresh(): IceCredentials {
    const token = (): string => randomToken(this.#random);
    return { ufrag: token().slice(0, 8), password: token() + token() };
  }

  #withIce(line: SpeechLine | FloorLine, { ufrag, password }: IceCredentials): Line {
    const candidates = (line.kind === 'speech' ? [line.rtp, line.rtcp] : [line.endpoint]).map(
      ({ address, port }, index) => ({
        address,
        port,
        component: index + 1,
        priority: priorityOf('host', index + 1),
      }),
    );
    return { ...line, ice: { ufrag, password, candidates, lite: this.#lite } };
  }
}
