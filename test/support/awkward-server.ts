// Stands between the lab and its sockets, and does what real servers do and the lab would not.
// Messages are read and rewritten as text, so that nothing here depends on the SIP stack under test.
import { Lab } from '../../src/lab/lab.ts';
import { uriOf } from './station.ts';

const REASONS = { 408: 'Request Timeout', 500: 'Server Internal Error', 503: 'Service Unavailable' };
const LEASES = ['REGISTER', 'PUBLISH', 'SUBSCRIBE'];
/** What an affiliation must ask for (TS 24.379 9.2.1.2). */
const FOR_EVER = 2 ** 32 - 1;

/** A real network keeps these in different nodes, and so can lose them one by one. */
const LOSSES = {
  registration(lab, uri) {
    lab.subscriber(uri).binding = undefined;
  },
  authorisation: (lab, uri) => lab.subscriber(uri).settings.discard(),
  affiliation: (lab, uri) => lab.subscriber(uri).affiliation.discard(),
  subscription(lab, uri) {
    for (const watcher of lab.subscriber(uri).watchers) watcher.abandon();
  },
  session(lab, uri) {
    for (const session of [lab.sessionOf(uri), ...lab.callsOf(uri).map((call) => call.session)])
      session?.abandon();
  },
};

export const STATE_PARTS = Object.keys(LOSSES);

const header = (text, name) => new RegExp(`\r\n${name}: ([^\r]*)`, 'i').exec(text)?.[1];
const methodOf = (text) => /^([A-Z]+) \S+ SIP\/2\.0\r\n/.exec(text)?.[1];
const senderOf = (text) => /sip:([^@>]+)@/.exec(header(text, 'From'))?.[1];
const isSip = (data) => data[0] >= 0x41 && data[0] <= 0x5a;
const isAnswer = (text) => /^SIP\/2\.0 (18|20)\d /.test(text) && /INVITE|UPDATE/.test(header(text, 'CSeq'));

function withLength(text) {
  const length = text.length - text.indexOf('\r\n\r\n') - 4;
  return text.replace(/\r\nContent-Length: \d+/, `\r\nContent-Length: ${length}`);
}

function refusalOf(request, { status, retryAfter }) {
  const copied = request.slice(0, request.indexOf('\r\n\r\n')).match(/^(Via|From|To|Call-ID|CSeq): [^\r]*/gm);
  return [
    `SIP/2.0 ${status} ${REASONS[status] ?? 'Refused'}`,
    ...copied.map((line) => (/^To: (?!.*;tag=)/.test(line) ? `${line};tag=awkward` : line)),
    ...(retryAfter === undefined ? [] : [`Retry-After: ${retryAfter}`]),
    'Content-Length: 0\r\n\r\n',
  ].join('\r\n');
}

export class AwkwardServer {
  lab: Lab;
  /** The longest registration, publication of settings or subscription that is granted. */
  leaseSeconds: number | undefined;
  /** Gives the payload type that an SDP answer has for an offered one (RFC 3264 6.1). Not for use with SRTP. */
  renumber: ((offered: number) => number) | undefined;
  /** A call's P-Asserted-Identity names the server itself in a 2xx, or has a `tel:` alias first (RFC 3325 9.1). */
  asserts: 'server' | 'alias' | undefined;
  /** Takes a CRLF keep-alive for a framing error. */
  closesOnPing = false;
  /** A BYE waits this long for the next INVITE to that radio, and then follows it. */
  holdsByeMs = 0;
  /** Every request that was refused in the lab's place. */
  readonly refused: { at: number; user: string; method: string; status: number }[] = [];
  onRefusal = (_refusal: { user: string; retryAfter?: number }) => {};
  readonly #net;
  readonly #address;
  #options;
  readonly #connections = new Set();
  /** By the lab's RTP port: the lab's own number for each that the radio was given. */
  readonly #payloads = new Map<number, Map<number, number>>();
  /** By the radio's address. */
  readonly #heldByes = new Map();
  #rules = [];
  #thaw = () => {};

  constructor(net, address, options) {
    this.#net = net;
    this.#address = address;
    this.#options = options;
  }

  async start(platform) {
    this.lab = await Lab.start({ ...platform, network: this.#wrap(platform.network) }, this.#options);
    // TLS is only a label in the simulation, so it needs no certificate.
    await this.lab.operator?.listen({});
    return this.lab;
  }

  /** The change outlasts a restart. */
  reconfigure(options) {
    this.#options = options;
    this.lab.reconfigure(options);
  }

  /**
   * Answers requests with `status`, and keeps them from the lab. By default that is the next one that asks for or
   * refreshes a lease. With `forMs` it is all of them for that long. Returns how to stop.
   */
  refuse({ status = 503, methods = LEASES, user, forMs, times = forMs ? Infinity : 1, retryAfter } = {}) {
    const rule = {
      status,
      methods,
      user,
      times,
      retryAfter,
      until: this.#net.clock.now() + (forMs ?? Infinity),
    };
    this.#rules.push(rule);
    return () => {
      rule.times = 0;
    };
  }

  /** Loses these parts of what is held about a user, and tells nobody. */
  forget(user: string, ...parts: (keyof typeof LOSSES)[]) {
    if (this.lab.subscriber(uriOf(user))) for (const part of parts) LOSSES[part](this.lab, uriOf(user));
  }

  /** From now on, a list of more groups than this is refused whole, with warning 102. */
  capAffiliations(most: number) {
    this.#options.limits.affiliations = most;
  }

  /** Closes the TCP and TLS connections of the radio at an address, or of all. */
  closeConnections(address?: string) {
    for (const connection of [...this.#connections])
      if (!address || connection.remote.address === address) connection.close();
  }

  /** The server reads and sends nothing for `ms`, or until `thaw`. Then it works through what has waited. */
  freeze(ms?: number) {
    this.#thaw = this.#net.pause(this.#address, ms);
  }

  thaw() {
    this.#thaw();
  }

  /** Ends any refusals and any freeze, and holds nothing back. */
  behave() {
    this.#rules = [];
    this.holdsByeMs = 0;
    this.thaw();
    for (const address of [...this.#heldByes.keys()]) this.#releaseByes(address);
  }

  #wrap(network) {
    return {
      ...network,
      bind: async (wanted, traffic) => {
        const socket = await network.bind(wanted, traffic);
        const { local, send } = socket;
        const wrapped = { ...socket, onMessage(_data, _from) {} };
        socket.onMessage = (data, from) => {
          if (traffic !== 'signalling') return wrapped.onMessage(this.#ownPayload(data, local.port), from);
          const passed = this.#incoming(data, (reply) => send(reply, from));
          if (passed) wrapped.onMessage(passed, from);
        };
        if (traffic === 'signalling')
          wrapped.send = (data, to) => this.#outgoing(data, to.address, (bytes) => send(bytes, to));
        return wrapped;
      },
      listen: (wanted, accept, ...rest) =>
        network.listen(wanted, (connection) => accept(this.#wrapConnection(connection)), ...rest),
      connect: async (...given) => this.#wrapConnection(await network.connect(...given)),
    };
  }

  /** The simulated network delivers each write whole, so a chunk is one message. */
  #wrapConnection(connection) {
    const wrapped = {
      ...connection,
      write: (data) => this.#outgoing(data, connection.remote.address, connection.write),
    };
    this.#connections.add(connection);
    connection.onClose = (cause) => {
      this.#connections.delete(connection);
      wrapped.onClose(cause);
    };
    connection.onData = (data) => {
      if (this.closesOnPing && data.toString() === '\r\n\r\n') return connection.close();
      const passed = this.#incoming(data, connection.write);
      if (passed) wrapped.onData(passed);
    };
    return wrapped;
  }

  /** Gives what the lab is to read, if anything. */
  #incoming(data, reply) {
    if ((this.#rules.length === 0 && !this.leaseSeconds) || !isSip(data)) return data;
    const text = data.toString('latin1');
    const method = methodOf(text);
    if (!method) return data;
    const [at, user] = [this.#net.clock.now(), senderOf(text)];
    this.#rules = this.#rules.filter(({ times, until }) => times > 0 && at < until);
    const rule = this.#rules.find((each) => each.methods.includes(method) && (each.user ?? user) === user);
    if (rule) {
      rule.times--;
      this.refused.push({ at, user, method, status: rule.status });
      this.onRefusal({ user, retryAfter: rule.retryAfter });
      return void reply(Buffer.from(refusalOf(text, rule), 'latin1'));
    }
    const asked = Number(header(text, 'Expires'));
    const affiliates = method === 'PUBLISH' && asked === FOR_EVER && header(text, 'Event') === 'presence';
    if (!LEASES.includes(method) || affiliates || !(asked > this.leaseSeconds)) return data;
    return Buffer.from(text.replace(/\r\nExpires: \d+/, `\r\nExpires: ${this.leaseSeconds}`), 'latin1');
  }

  #outgoing(data, address, send) {
    if (!(this.renumber || this.asserts || this.holdsByeMs) || !isSip(data)) return send(data);
    const text = this.#asserted(this.#renumbered(data.toString('latin1')));
    const bytes = Buffer.from(text, 'latin1');
    const method = methodOf(text);
    if (method === 'BYE' && this.holdsByeMs) return this.#holdBye(address, () => send(bytes));
    send(bytes);
    if (method === 'INVITE') this.#releaseByes(address);
  }

  #holdBye(address, send) {
    if (!this.#heldByes.has(address)) {
      const timer = this.#net.clock.after(this.holdsByeMs, () => this.#releaseByes(address));
      this.#heldByes.set(address, { timer, sends: [] });
    }
    this.#heldByes.get(address).sends.push(send);
  }

  #releaseByes(address) {
    const held = this.#heldByes.get(address);
    this.#heldByes.delete(address);
    held?.timer.cancel();
    for (const send of held?.sends ?? []) send();
  }

  #asserted(text) {
    const usual = /\r\nP-Asserted-Identity: [^\r]*/;
    if (this.asserts === 'server' && isAnswer(text))
      return text
        .replace(usual, '')
        .replace('\r\n', '\r\nP-Asserted-Identity: <sip:as7@core.example.org>\r\n');
    if (this.asserts !== 'alias' || !(isAnswer(text) || methodOf(text) === 'INVITE')) return text;
    return text.replace(usual, (line) => line.replace(': ', ': <tel:+15550100>, '));
  }

  /** The lab goes on sending by the radio's numbers, as RFC 3264 5.1 has it, and is sent by the new ones. */
  #renumbered(text) {
    const [, port, listed] = /\r\nm=audio (\d+) \S+ ([\d ]+)/.exec(text) ?? [];
    if (!port) return text;
    const types = listed.split(' ').map(Number);
    if (!this.renumber || !isAnswer(text)) {
      // An offer may be refused, and the earlier numbers then stand.
      for (const type of types) this.#payloads.get(Number(port))?.set(type, type);
      return text;
    }
    const other = (type) => this.renumber(Number(type));
    this.#payloads.set(Number(port), new Map(types.map((type) => [other(type), type])));
    return withLength(
      text
        .replace(/(?<=\r\nm=audio \d+ \S+ )[\d ]+/, types.map(other).join(' '))
        .replace(/(?<=\r\na=(?:rtpmap|fmtp):)\d+/g, other),
    );
  }

  #ownPayload(data, port) {
    const numbers = this.#payloads.get(port);
    if (!numbers || data.length < 12) return data;
    // A number that the answer did not give becomes one that the lab does not know either.
    const type = numbers.get(data[1] & 0x7f) ?? 95;
    return Buffer.concat([Buffer.of(data[0], (data[1] & 0x80) | type), data.subarray(2)]);
  }
}
