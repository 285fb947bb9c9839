import { type Client, type ClientEvent, type ClientStatus, sameIdentity } from '../client/index.ts';
import { type Clock, Countdown } from '../common/clock.ts';

export interface JoinedChannel {
  readonly name: string;
  readonly group: string;
  readonly type: 'prearranged' | 'chat';
  /** Enter its call as soon as it is selected. Nobody is invited to a chat group's. */
  readonly join: boolean;
}

const FIRST_RETRY_MS = 2000;
const LONGEST_RETRY_MS = 60_000;

const NOT_SCANNED = {
  reason: 'unsupported',
  message: 'A chat group is heard only while it is selected. Select it, or remove its scan key.',
} as const;

const isFree = ({ call, service }: ClientStatus): boolean =>
  service === 'ready' && (!call || call.state === 'leaving');

/**
 * Enters the selected channel's call, where the channel asks for that. A chat group is heard only from
 * inside its call, so the radio goes back in whenever it is free, unless the user has left on purpose.
 */
export class ChannelCall {
  readonly #client: Client;
  readonly #pause: Countdown;
  #channel: JoinedChannel | undefined;
  #state: 'due' | 'joining' | 'joined' | 'done' = 'done';
  #failures = 0;
  #problem: ClientStatus['problem'] = null;
  #wasReady = false;

  constructor(client: Client, clock: Clock) {
    this.#client = client;
    this.#pause = new Countdown(clock);
  }

  select(channel: JoinedChannel | undefined): void {
    this.close();
    this.#channel = channel;
    this.#state = channel?.join ? 'due' : 'done';
    this.#failures = 0;
    this.#problem = null;
  }

  /** The same channel under another name. */
  rename(channel: JoinedChannel | undefined): void {
    this.#channel = channel;
  }

  close(): void {
    this.#pause.stop();
    this.#channel = undefined;
  }

  /** The radio is not ready while it is kept out of its chat group, and it hears no other chat group. */
  qualify(given: ClientStatus, scanned: readonly JoinedChannel[]): ClientStatus {
    const chats = scanned.filter(({ type, name }) => type === 'chat' && name !== this.#channel?.name);
    const silent = chats.map(({ name: channel, group }) => ({ channel, group, ...NOT_SCANNED }));
    const status = silent.length > 0 ? { ...given, unheard: [...given.unheard, ...silent] } : given;
    const problem = this.#problem;
    if (!problem || !this.#channel || status.service !== 'ready') return status;
    const { name: channel, group } = this.#channel;
    const unheard = [{ channel, group, reason: problem.reason, message: problem.message }, ...status.unheard];
    return { ...status, service: 'connecting', problem, unheard };
  }

  /** Takes what the client has done, and gives the events that the user is to hear of. */
  follow(events: readonly ClientEvent[]): readonly ClientEvent[] {
    const channel = this.#channel;
    if (!channel?.join) return events;
    const { status } = this.#client;
    const ready = status.service === 'ready';
    const repeated = this.#state === 'joining' && this.#problem !== null;
    if (ready && !this.#wasReady && this.#state === 'done') this.#state = 'due';
    this.#wasReady = ready;
    if (channel.type === 'chat') this.#followChat(channel, status, events);
    this.#join();
    return repeated ? events.filter(({ type }) => type !== 'call.failed') : events;
  }

  #followChat(
    { group }: JoinedChannel,
    { call, monitoring }: ClientStatus,
    events: readonly ClientEvent[],
  ): void {
    const state = [call, ...monitoring].find((each) => sameIdentity(each?.group?.uri, group))?.state;
    if (state === 'active') {
      this.#state = 'joined';
      this.#problem = null;
    }
    if (state === 'active' || state === 'calling' || this.#state === 'due' || this.#state === 'done') return;
    const failure = events.find((event) => event.type === 'call.failed');
    const left = events.some((event) => event.type === 'call.ended' && event.cause === 'left');
    const displaced = call !== null && call.state !== 'leaving';
    this.#state = left && !displaced ? 'done' : 'due';
    this.#problem = failure?.refusal ?? null;
    this.#failures = failure ? this.#failures + 1 : 0;
    const wait = Math.min(FIRST_RETRY_MS * 2 ** Math.max(this.#failures - 1, 0), LONGEST_RETRY_MS);
    if (!left) this.#pause.start(wait, () => this.#join());
  }

  #join(): void {
    const channel = this.#channel;
    if (!channel || this.#state !== 'due' || this.#pause.running) return;
    const { status } = this.#client;
    // A pre-arranged call is begun once, and not again each time that the radio is free.
    if (channel.type !== 'chat' && status.service === 'ready') this.#state = 'done';
    if (!isFree(status)) return;
    if (channel.type === 'chat') this.#state = 'joining';
    this.#client.startCall({ type: channel.type, targets: [channel.group] });
  }
}
