import { isRaised } from '../client/index.ts';
import { type Clock, Countdown } from '../common/clock.ts';
import { SAMPLE_RATE } from '../media/ports.ts';
import type { Loudspeaker } from './loudspeaker.ts';
import { isKeyed, type RadioEvent, type RadioStatus } from './status.ts';
import type { ToneGuard } from './tone-guard.ts';
import { atTalkerPitch, countOut, soundOf, type Tone } from './tones.ts';

/** Says a channel's name. Gives undefined where the radio cannot. */
export type Voice = (name: string) => Promise<Int16Array | undefined>;

const LIMIT_WARNING_SECONDS = 5;
/** Re-registering takes the radio out of service for a moment, which is not worth a tone. */
const OUTAGE_MS = 1500;

const durationOf = (pcm: Int16Array): number => (1000 * pcm.length) / SAMPLE_RATE;

const rings = (status: RadioStatus | undefined): boolean =>
  status?.call?.state === 'ringing' || Boolean(status?.waiting);

const selectedIsUnheard = (status: RadioStatus | undefined): boolean =>
  status?.unheard.some(({ channel }) => channel === status.channel) ?? false;

function progressOf(status: RadioStatus | undefined): 'raised' | 'sent' | 'received' | undefined {
  const { alert, call, awaitsPress } = status?.distress ?? {};
  if (!status?.emergency) return undefined;
  return alert === 'received'
    ? alert
    : alert === 'sent' || call === 'granted' || awaitsPress
      ? 'sent'
      : 'raised';
}

/** Tells the responder by ear what a screen would show. */
export class Sounds {
  readonly #loudspeaker: Loudspeaker;
  readonly #guard: ToneGuard;
  readonly #voice: Voice | undefined;
  readonly #ring: Countdown;
  readonly #limit: Countdown;
  readonly #outage: Countdown;
  readonly #unheard: Countdown;
  #status: RadioStatus | undefined;
  #announcing = false;
  #saidInService = false;
  #saidProgress: ReturnType<typeof progressOf>;

  constructor(loudspeaker: Loudspeaker, guard: ToneGuard, voice: Voice | undefined, clock: Clock) {
    this.#loudspeaker = loudspeaker;
    this.#guard = guard;
    this.#voice = voice;
    this.#ring = new Countdown(clock);
    this.#limit = new Countdown(clock);
    this.#outage = new Countdown(clock);
    this.#unheard = new Countdown(clock);
  }

  hear(event: RadioEvent): void {
    switch (event.type) {
      case 'status':
        this.#changed(event);
        break;
      case 'floor.granted':
        this.#play('go-ahead');
        if (event.limitSeconds < 2 * LIMIT_WARNING_SECONDS) break;
        this.#limit.start(1000 * (event.limitSeconds - LIMIT_WARNING_SECONDS), () =>
          this.#play('limit-near'),
        );
        break;
      case 'floor.offered':
        this.#play('go-ahead');
        break;
      case 'floor.revoked':
        this.#play('revoked');
        break;
      case 'floor.denied':
      case 'call.failed':
      case 'speech.discarded':
        this.#play('denied');
        break;
      case 'fault':
        if (event.part === 'microphone') this.#play('revoked');
        break;
      case 'channel.unheard':
        this.#tellUnheard();
        break;
      case 'emergency.cancel-armed':
        this.#urgently('revoked');
        break;
      case 'emergency.alert':
        if (event.active) this.#urgently('alarm');
        break;
      case 'call.priority':
      case 'call.started':
        if (isRaised('call' in event ? event.call.priority : event.priority) && !this.#status?.emergency)
          this.#urgently('alarm');
        break;
      case 'alert.received':
      case 'message.received':
        this.#aside('message');
        break;
    }
  }

  close(): void {
    for (const timer of [this.#ring, this.#limit, this.#outage, this.#unheard]) timer.stop();
    this.#status = undefined;
  }

  #changed(now: RadioStatus): void {
    const was = this.#status;
    this.#status = now;
    if (now.floor !== 'talking') this.#limit.stop();
    const progress = progressOf(now);
    // One who is talking is told when they have finished.
    if (progress !== this.#saidProgress && !(progress && isKeyed(now))) {
      this.#saidProgress = progress;
      if (progress) this.#urgently(`emergency-${progress}`);
    }
    if (now.floor === 'queued' && was?.floor !== 'queued') this.#play('queued');
    if (rings(now) !== rings(was)) this.#setRinging(rings(now));
    if (was && now.settings.volume !== was.settings.volume && now.floor === 'idle') this.#play('volume');
    if (was && now.channel !== was.channel) void this.#announce();

    if (now.service === 'ready') {
      this.#outage.stop();
      const { barring } = now.settings;
      if (!this.#saidInService || barring !== was?.settings.barring)
        this.#aside(barring ? 'barred' : 'service-back');
      this.#saidInService = true;
    } else if (was?.service === 'ready') {
      this.#outage.start(OUTAGE_MS, () => {
        this.#saidInService = false;
        if (!selectedIsUnheard(this.#status)) this.#play('service-lost');
      });
    }
  }

  /** One tone serves for all that fail together. It waits for the channel's name to be said, and for a talker. */
  #tellUnheard(): void {
    this.#unheard.start(OUTAGE_MS, () => {
      const status = this.#status;
      if (!status?.unheard.length) return;
      if (isKeyed(status)) this.#tellUnheard();
      else this.#play(selectedIsUnheard(status) ? 'service-lost' : 'channel-unheard');
    });
  }

  #setRinging(ringing: boolean): void {
    if (!ringing) {
      this.#ring.stop();
      if (!isKeyed(this.#status)) this.#loudspeaker.stopSounds();
      return;
    }
    this.#aside('ringing');
    this.#ring.start(durationOf(soundOf('ringing')), () => this.#setRinging(true));
  }

  /** One name is made at a time, however fast the knob turns. */
  async #announce(): Promise<void> {
    const { channel, channels = [] } = this.#status ?? {};
    if (!channel || this.#announcing) return;
    this.#announcing = true;
    const spoken = await this.#voice?.(channel).catch(() => undefined); // it is counted out instead
    this.#announcing = false;
    if (this.#status?.channel !== channel) return this.#announce();
    if (!isKeyed(this.#status)) this.#loudspeaker.sound(spoken ?? countOut(channels.indexOf(channel) + 1));
  }

  /** A tone that the microphone would pick up, and so gives way to talking. */
  #aside(tone: Tone): void {
    if (!isKeyed(this.#status)) this.#play(tone);
  }

  /** Heard even at volume zero. */
  #urgently(tone: Tone): void {
    this.#loudspeaker.sound(soundOf(tone), true);
  }

  #play(tone: Tone): void {
    const pcm = soundOf(tone);
    if (atTalkerPitch(tone)) this.#guard.sounding(durationOf(pcm));
    this.#loudspeaker.sound(pcm);
  }
}
