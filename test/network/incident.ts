import { setTimeout as sleep } from 'node:timers/promises';
import type { RadioStatus } from '../../src/radio/status.ts';
import { Authority } from './certificates.ts';
import { type Family, type Link, Network } from './network.ts';
import { Radio, type Tables, TONE_SECONDS, uriOf } from './radio.ts';
import { SITE_NAME, Site } from './site.ts';
import { until } from './until.ts';

/** A user whose press has come to nothing tries again this soon. */
const RETRY_MS = 250;

export interface Pace {
  readonly natSeconds: number;
  readonly keepAliveSeconds: number;
}

/** What incidents share: the router, a certificate authority, and a site of each kind. */
export class Rig {
  readonly network: Network;
  readonly pace: Pace;
  readonly authority: Authority;
  readonly #shared = new Map<boolean, Promise<Site>>();

  private constructor(network: Network, pace: Pace) {
    this.network = network;
    this.pace = pace;
    this.authority = new Authority(network.sandbox.folder, 'County');
  }

  static async open(pace: Pace): Promise<Rig> {
    return new Rig(await Network.open(pace.natSeconds), pace);
  }

  /** Its calls outlast any fault. */
  newSite(secure: boolean, family?: Family): Promise<Site> {
    const authority = secure ? this.authority : undefined;
    return Site.open(this.network, { family, authority, limits: { inactivity_seconds: 600 } });
  }

  /** @param ownSite the family of a site that no other incident is to use */
  async incident(secure: boolean, ownSite?: Family): Promise<Incident> {
    if (ownSite) return new Incident(this, await this.newSite(secure, ownSite));
    const site = this.#shared.get(secure) ?? this.newSite(secure);
    this.#shared.set(secure, site);
    return new Incident(this, await site);
  }
}

export interface Outcome {
  /** From the end of the fault until the radio's speaker played the group. */
  readonly heardAfterMs: number;
  /** When it did. */
  readonly status: RadioStatus;
  /** How many it then took for the radio to be heard. */
  readonly presses: number;
  /** It is the call that was running before the fault. */
  readonly sameCall: boolean;
  readonly faults: readonly string[];
}

let serial = 0;

/** A group of its own: one radio behind the NAT, and two at the site that keep a call going without it. */
export class Incident {
  readonly rig: Rig;
  readonly site: Site;
  readonly group = `group${++serial}`;
  wifi!: Link;
  cell!: Link;
  radio!: Radio;
  dispatcher!: Radio;
  chief!: Radio;
  readonly #radios: Radio[] = [];

  constructor(rig: Rig, site: Site) {
    this.rig = rig;
    this.site = site;
  }

  /** Puts the two at the site in service, and gives the third a host. */
  async prepare(family?: Family): Promise<void> {
    [{ wifi: this.wifi, cell: this.cell }, this.dispatcher, this.chief] = await Promise.all([
      this.rig.network.handset(family),
      this.start(this.site.link, 'dispatcher'),
      this.start(this.site.link, 'chief', { audio: { capture: 'none' } }),
    ]);
    await Promise.all([this.dispatcher.inService(), this.chief.inService()]);
  }

  /** The radio is in a call with the others, and hears it. */
  async begin(family?: Family): Promise<void> {
    await this.prepare(family);
    await this.wifi.configure();
    await this.switchOn();
    await this.radio.inService();
    await hail(this.dispatcher, this.radio);
  }

  async switchOn(changes?: Tables): Promise<void> {
    this.radio = await this.start(this.wifi, 'radio', changes);
  }

  async start({ host }: Link, role: string, changes: Tables = {}): Promise<Radio> {
    const { authority, proxy } = this.site;
    const name = `${this.group}-${role}`;
    const tls = authority && { ca: authority.certificate, ...authority.issue(name), server_name: SITE_NAME };
    const radio = await Radio.start(host, name, this.group, {
      ...changes,
      ...(tls && { tls: { ...tls, ...changes.tls } }),
      account: {
        proxy,
        keep_alive_seconds: this.rig.pace.keepAliveSeconds,
        ...(authority && { srtp: 'required' }),
        ...changes.account,
      },
    });
    this.#radios.push(radio);
    return radio;
  }

  get registrations(): number {
    return this.site.registrations(this.radio.name);
  }

  /** Speech may get through before the core has learnt the new way to the radio. That is not yet recovery. */
  async outcomeOnceRegistered(before: number): Promise<Outcome> {
    const since = performance.now();
    await until('the radio to register', () => this.registrations > before);
    return this.outcome(since);
  }

  /** Waits for the radio to hear the group, to be heard by it, and to ring for a private call. */
  async outcome(since = performance.now()): Promise<Outcome> {
    const { radio, dispatcher, chief } = this;
    const { heardAt } = await hail(dispatcher, radio);
    // The call outlives the fault, so speech may get through before the server has answered a keep-alive.
    await radio.inService();
    const { status } = radio;
    const { presses } = await hail(radio, dispatcher);
    const sameCall = status.call?.identity === dispatcher.told('call.started')[0]?.call.identity;
    await ring(chief, radio);
    const faults = this.#radios.flatMap((each) => each.told('fault').map(({ message }) => message));
    return { heardAfterMs: heardAt - since, status, presses, sameCall, faults };
  }

  /** For when it has gone wrong. */
  get story(): string {
    const { kamailio, lab } = this.site;
    const own = (log: string): string[] =>
      log.split('\n').filter((line) => /ERROR|"error"/.test(line) || line.includes(`${this.group}-`));
    return [
      ...this.#radios.flatMap(({ name, daemon }) => [`--- ${name}`, ...daemon.output.split('\n').slice(-40)]),
      ...[
        '--- Kamailio',
        ...own(kamailio.output)
          .filter((line) => !line.includes('PUBLISH'))
          .slice(-30),
      ],
      ...['--- lab', ...own(lab.output).slice(-20)],
    ].join('\n');
  }

  async close(): Promise<void> {
    await Promise.all(this.#radios.map(({ daemon }) => daemon.kill()));
  }
}

/** The talker holds the button until the listener's speaker plays, and presses again if a press is lost. */
export async function hail(talker: Radio, listener: Radio) {
  const heard = listener.listen();
  let presses = 0;
  let pressedAt = Number.NEGATIVE_INFINITY;
  await until(`${listener.name} to hear ${talker.name}`, async () => {
    if (heard()) return true;
    const keyed =
      !['idle', 'listening'].includes(talker.status.floor) || talker.status.call?.state === 'calling';
    if (performance.now() - pressedAt < (keyed ? 1000 * TONE_SECONDS : RETRY_MS)) return false;
    if (presses++ > 0) await talker.call('ptt.release');
    await talker.call('ptt.press').catch(() => {}); // out of service
    pressedAt = performance.now();
    return false;
  });
  const result = { heardAt: performance.now(), status: await listener.call<RadioStatus>('status'), presses };
  const played = listener.told('speech.played').length;
  await talker.call('ptt.release');
  await until(`${listener.name} to fall silent`, () => listener.told('speech.played').length > played);
  await listener.reaches('idle', ({ floor }) => floor === 'idle');
  return result;
}

/** Speech does not pass through the SIP core, so only this shows that requests get in. Gives the tries it took. */
export async function ring(caller: Radio, callee: Radio): Promise<number> {
  const order = { type: 'private', targets: [uriOf(callee.name)], answer: 'manual' };
  let tries = 0;
  await until(`${callee.name} to ring`, async () => {
    const { call, waiting } = callee.status;
    if ((waiting ?? call)?.state === 'ringing') return true;
    if (caller.status.call?.type === 'private' || caller.status.call?.state === 'calling') return false;
    tries++;
    await caller.call('call.start', order).catch(() => {}); // out of service
    await sleep(RETRY_MS);
    return false;
  });
  return tries;
}
