import { sendRequest } from '../../src/sip/dialogs/dialog.ts';
import { Session, type SessionEnd, type SessionListener } from '../../src/sip/dialogs/session.ts';
import type { SessionTimerOptions } from '../../src/sip/dialogs/session-timer.ts';
import { addressOf } from '../../src/sip/messages/address.ts';
import { textPart } from '../../src/sip/messages/body.ts';
import type { Content, SipMessage, SipResponse } from '../../src/sip/messages/message.ts';
import { StreamParser } from '../../src/sip/messages/parser.ts';
import { Uri } from '../../src/sip/messages/uri.ts';
import type { ServerTransaction } from '../../src/sip/transactions/server.ts';
import type { Protocol } from '../../src/sip/transport/hop.ts';
import { Transport } from '../../src/sip/transport/transport.ts';
import { UserAgent, type UserAgentOptions } from '../../src/sip/user-agent.ts';
import { SimulatedNetwork } from '../support/simulated-network.ts';
import { type Heard, ScriptedPeer } from './scripted-peer.ts';

export const RADIO = { address: '127.0.0.2', port: 5060 };
export const SERVER = { address: '127.0.0.1', port: 5060 };
export const BOB = Uri.parse('sip:bob@example.org');
export const SDP = 'Content-Type: application/sdp';
export const CREDENTIALS = { username: 'alice', password: 'secret' };
export const sdp = (text = 'v=0\r\n') => ({ parts: [textPart('application/sdp', text)] });
export const filler = (bytes: number) => ({ parts: [textPart('text/plain', 'x'.repeat(bytes))] });

export const AGENT = {
  identity: addressOf(Uri.parse('sip:alice@example.org')),
  methods: 'INVITE ACK CANCEL BYE UPDATE OPTIONS MESSAGE NOTIFY SUBSCRIBE'.split(' '),
  extensions: ['timer'],
};

/** The time of each message, counted from the first. */
export const times = (messages: Heard[]) => messages.map(({ at }) => at - messages[0].at);

/** Our agent and a scripted server, on a wire with no delay, so that times are the timers' own. */
export async function bench({
  protocol = 'udp',
  tcp = true,
  ...options
}: { protocol?: Protocol; tcp?: boolean } & Partial<UserAgentOptions> = {}) {
  const network = new SimulatedNetwork();
  network.delay = 0;
  const { clock } = network;
  const platform = network.host(RADIO.address);
  const errors: object[] = [];
  const log = { ...platform.log, error: (facts: object) => void errors.push(facts) };
  const transport = await Transport.open(platform, RADIO);
  const proxy = { protocol, ...SERVER };
  const agent = new UserAgent({ ...platform, log }, transport, { ...AGENT, proxy, ...options });
  const peerAt = (local = SERVER, listens = true) =>
    ScriptedPeer.open(network.host(local.address), local, RADIO, () => clock.run(), listens);
  const peer = await peerAt(SERVER, tcp);
  const requests: ServerTransaction[] = [];
  agent.onRequest = (transaction) => void requests.push(transaction);

  /** Sends a lone request, and gives the list that its final response will join. */
  async function send(method = 'MESSAGE', content: Content & { uri?: Uri } = {}) {
    const responses: SipResponse[] = [];
    sendRequest(agent, method, { uri: BOB, ...content }, (response) => responses.push(response));
    await clock.run();
    return responses;
  }

  function observer() {
    const seen = {
      progress: [] as number[],
      answers: [] as SipResponse[],
      offers: [] as ServerTransaction[],
      acks: [] as string[],
      ends: [] as SessionEnd[],
    };
    const listener: SessionListener = {
      progress: ({ status }) => seen.progress.push(status),
      answered: (response) => seen.answers.push(response),
      offered: (transaction) => seen.offers.push(transaction),
      acknowledged: ({ body }) => seen.acks.push(String(body)),
      request: (transaction) => transaction.respond(200),
      ended: (end) => seen.ends.push(end),
    };
    return { ...seen, listener };
  }

  async function dial(timer?: SessionTimerOptions) {
    const seen = observer();
    const session = Session.invite(agent, { uri: BOB, ...sdp() }, seen.listener, timer);
    await clock.run();
    return { ...seen, session, invite: peer.last('INVITE') };
  }

  /** A session that we began and the server has accepted with `headers`. */
  async function call(headers: string[] = [], timer?: SessionTimerOptions) {
    const dialled = await dial(timer);
    await peer.reply(dialled.invite, 200, [SDP, ...headers], 'v=0\r\n');
    return { ...dialled, far: peer.dialog(dialled.invite) };
  }

  /** A session that the server offers, not yet answered. */
  async function ring(headers: string[] = [], body = 'v=0\r\n', timer?: SessionTimerOptions) {
    const seen = observer();
    const far = peer.dialog();
    const invite = await far.send('INVITE', body ? [SDP, ...headers] : headers, body);
    const transaction = requests.at(-1) as ServerTransaction;
    const session = Session.incoming(agent, transaction, seen.listener, timer) as Session;
    far.toTag = transaction.tag;
    await clock.run();
    const accept = () => {
      session.accept(transaction, sdp());
      return clock.run();
    };
    return { ...seen, session, transaction, invite, far, accept };
  }

  return {
    network,
    clock,
    platform,
    agent,
    transport,
    peer,
    peerAt,
    requests,
    errors,
    send,
    dial,
    call,
    ring,
  };
}

/** A lease's listener that notes what it is told. */
export function leaseLog() {
  const events: string[] = [];
  return {
    events,
    granted: () => void events.push('granted'),
    failed: ({ status }: SipResponse) => void events.push(`failed ${status}`),
  };
}

/** A session modification that notes its final statuses. */
export function change(method?: 'INVITE' | 'UPDATE') {
  const statuses: number[] = [];
  return {
    method,
    statuses,
    content: () => sdp('v=1\r\n'),
    done: ({ status }: SipResponse) => void statuses.push(status),
  };
}

/** The headers that every request must have, under a start line. */
export const HEAD = [
  'MESSAGE sip:bob@example.org SIP/2.0',
  'Via: SIP/2.0/UDP 127.0.0.1;branch=z9hG4bK1',
  'From: <sip:alice@example.org>;tag=1',
  'To: <sip:bob@example.org>',
  'Call-ID: c',
  'CSeq: 1 MESSAGE',
];

/** What a stream parser makes of these chunks. */
export function readStream(chunks: Iterable<Buffer>) {
  const read = { messages: [] as SipMessage[], faults: [] as string[], pings: 0 };
  const parser = new StreamParser({
    message: (message) => read.messages.push(message),
    malformed: ({ status }, fatal) => read.faults.push(`${status}${fatal ? ' fatal' : ''}`),
    ping: () => read.pings++,
  });
  for (const chunk of chunks) parser.push(chunk);
  return read;
}
