import { isRaised } from '../client/index.ts';
import { type Clock, Countdown } from '../common/clock.ts';
import { SAMPLE_RATE } from '../media/ports.ts';
import type { Loudspeaker } from './loudspeaker.ts';
import { isKeyed, type RadioEvent, type RadioStatus } from './status.ts';
import type { ToneGuard } from './tone-guard.ts';
import { atTalkerPitch, countOut, soundOf, type Tone } from './tones.ts';

/** Gives undefined where the radio cannot speak. */
export type Voice = (text: string) => Promise<Int16Array | undefined>;

const LIMIT_WARNING_SECONDS = 5;
/** Re-registering takes the radio out of service for a moment, which is not worth a tone. */
const OUTAGE_MS = 1500;

const durationOf = (pcm: Int16Array): number => (1000 * pcm.length) / SAMPLE_RATE;

const rings = (status: RadioStatus | undefined): boolean =>
  status?.call?.state === 'ringing' || Boolean(status?.waiting);

function progressOf(status: RadioStatus | undefined): 'raised' | 'sent' | 'received' | undefined {
  const { alert, call } = status?.distress ?? {};
  if (!status?.emergency) return undefined;
  return alert === 'received' ? alert : alert === 'sent' || call === 'granted' ? 'sent' : 'raised';
}

/** Tells the responder by ear what a screen would show. */
export class Sounds {
  readonly #loudspeaker: Loudspeaker;
  readonly #guard: ToneGuard;
  readonly #voice: Voice | undefined;
  readonly #ring: Countdown;
  readonly #limit: Countdown;
  readonly #outage: Countdown;
  #status: RadioStatus | undefined;
  #saidInService = false;
  #saidProgress: ReturnType<typeof progressOf>;

  constructor(loudspeaker: Loudspeaker, guard: ToneGuard, voice: Voice | undefined, clock: Clock) {
    this.#loudspeaker = loudspeaker;
    this.#guard = guard;
    this.#voice = voice;
    this.#ring = new Countdown(clock);
    this.#limit = new Countdown(clock);
    this.#outage = new Countdown(clock);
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
    for (const timer of [this.#ring, this.#limit, this.#outage]) timer.stop();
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
    if (was && now.channel !== was.channel) void this.#announce(now);

    if (now.service === 'ready') {
      this.#outage.stop();
      if (!this.#saidInService) this.#aside('service-back');
      this.#saidInService = true;
    } else if (was?.service === 'ready') {
      this.#outage.start(OUTAGE_MS, () => {
        this.#saidInService = false;
        this.#play('service-lost');
      });
    }
  }

  #setRinging(ringing: boolean): void {
    if (!ringing) {
      this.#ring.stop();
      if (!isKeyed(this.#status)) this.#loudspeaker.hush();
      return;
    }
    this.#aside('ringing');
    this.#ring.start(durationOf(soundOf('ringing')), () => this.#setRinging(true));
  }

  async #announce({ channel, channels }: RadioStatus): Promise<void> {
    if (channel === null) return;
    const spoken = await this.#voice?.(channel);
    // The knob may have moved on while the name was being made.
    if (this.#status?.channel !== channel || isKeyed(this.#status)) return;
    this.#loudspeaker.sound(spoken ?? countOut(channels.indexOf(channel) + 1));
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
