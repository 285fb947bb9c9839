import { Heard, wire } from '../sip/scripted-peer.ts';
import { body, MEDIA_HOST } from './bodies.ts';
import { rtp, wordFor } from './packets.ts';

// A server that says only what a test tells it to, as raw text and bytes. Nothing here comes from src/.

export const SERVER = { address: '127.0.0.1', port: 5060 };
export const RADIO = { address: '127.0.0.2', port: 5060 };

/** Long enough for a round trip, and for the radio to find that the server has no TCP. */
const TURN_MS = 40;

const compose = (lines, content) =>
  wire([...lines, ...(content ? [`Content-Type: ${content.type}`] : [])], content?.text);

export class Server {
  heard = [];
  /** The headers of the 200 that a method gets by itself. A test deletes one to answer it by hand. */
  obliging = {
    REGISTER: () => ['Expires: 3600'],
    PUBLISH: () => ['Expires: 3600', `SIP-ETag: e${++this.serial}`],
    BYE: () => [],
    CANCEL: () => [],
  };
  serial = 0;

  constructor(net, socket) {
    this.net = net;
    socket.onMessage = (data) => {
      const message = new Heard(String(data), net.clock.now());
      if (!message.text.includes('SIP/2.0') || this.heard.some(({ text }) => text === message.text)) return;
      this.heard.push(message);
      const headers = this.obliging[message.kind]?.(message);
      if (headers) this.#respond(message, 200, headers);
      // Affiliation is no part of these clauses, and a radio does without its confirmation.
      if (message.kind === 'SUBSCRIBE' && message.get('Event') === 'presence')
        this.#respond(message, 489, []);
    };
  }

  turn = () => this.net.clock.run(TURN_MS);

  all = (kind) => this.heard.filter((message) => message.kind === kind);

  last(kind) {
    const message = this.all(kind).at(-1);
    if (!message) throw new Error(`No ${kind} among: ${this.heard.map((each) => each.kind)}`);
    return message;
  }

  send(text) {
    this.net.inject(Buffer.from(text), SERVER, RADIO);
  }

  /** Answers a request, or the latest of a method. */
  reply(request, status, headers = [], content = undefined, tag = undefined) {
    this.#respond(typeof request === 'string' ? this.last(request) : request, status, headers, content, tag);
    return this.turn();
  }

  #respond(request, status, headers, content, tag = 'server') {
    const to = `To: ${request.get('To')}${request.tag('To') ? '' : `;tag=${tag}`}`;
    const echoed = request.pick('Via', 'From', 'Call-ID', 'CSeq');
    this.send(compose([`SIP/2.0 ${status} Scripted`, ...echoed, to, ...headers], content));
  }
}

/** The server's end of one dialog, and of its media. */
export class Dialog {
  #cseq = 0;
  #invited = 0;
  #packets = 0;

  /** @param request the radio's, if that began it */
  constructor(server, { contact, port, request, tag = 'server' }) {
    this.tag = tag;
    this.server = server;
    this.contact = contact;
    this.port = port;
    this.callId = request?.get('Call-ID') ?? `call-${++server.serial}`;
    this.radioTag = request?.tag('From');
    this.since = server.net.packets.length;
  }

  /** What the radio has sent in it. */
  all = (kind) => this.server.all(kind).filter((message) => message.get('Call-ID') === this.callId);

  /** Gives the request: its `responses` grow as they come, and `final` is the last. */
  async request(method, headers = [], content = undefined, uri = `sip:alice@${RADIO.address}`) {
    const { server } = this;
    const via = `Via: SIP/2.0/UDP ${SERVER.address};branch=z9hG4bK${++server.serial}`;
    const cseq = method === 'ACK' ? this.#invited : ++this.#cseq;
    if (method === 'INVITE') this.#invited = cseq;
    const lines = (name) => [
      `${name} ${uri} SIP/2.0`,
      via,
      `From: <sip:ptt@example.org>;tag=${this.tag}`,
      to,
      `Call-ID: ${this.callId}`,
      `CSeq: ${cseq} ${name}`,
    ];
    const to = `To: <sip:alice@example.org>${this.radioTag ? `;tag=${this.radioTag}` : ''}`;
    const contact = headers.some((line) => line.startsWith('Contact:')) ? [] : [`Contact: ${this.contact}`];
    const responses = () =>
      server.heard.filter(
        (each) =>
          each.get('Call-ID') === this.callId &&
          each.tag('From') === this.tag &&
          each.get('CSeq') === `${cseq} ${method}` &&
          each.kind > 100,
      );
    server.send(compose([...lines(method), ...contact, ...headers], content));
    await server.turn();
    const sent = {
      get statuses() {
        return responses().map(({ kind }) => Number(kind));
      },
      get final() {
        return responses().at(-1);
      },
      cancel() {
        server.send(compose(lines('CANCEL')));
        return server.turn();
      },
      /** Waits for the final response to an INVITE, and acknowledges it. */
      ack: async (answer) => {
        await server.turn();
        if (sent.final.kind !== '200') return server.send(compose(lines('ACK')));
        this.radioTag = sent.final.tag('To');
        await this.request('ACK', [], answer);
      },
    };
    return sent;
  }

  /** Reports on a REFER. */
  notify(refer, status, headers = []) {
    return this.request(
      'NOTIFY',
      [
        `Event: refer;id=${Number.parseInt(refer.get('CSeq'), 10)}`,
        `Subscription-State: ${status < 200 ? 'active;expires=60' : 'terminated;reason=noresource'}`,
      ],
      body('message/sipfrag', [`SIP/2.0 ${status} Scripted`, ...headers, ''].join('\r\n')),
    );
  }

  #radioPort(media) {
    const pattern = new RegExp(`m=${media} ([1-9]\\d*)`);
    const described = this.server.heard.findLast(
      (each) => each.get('Call-ID') === this.callId && pattern.test(each.body),
    );
    return { address: RADIO.address, port: Number(pattern.exec(described.body)[1]) };
  }

  #received = (port) =>
    this.server.net.packets
      .slice(this.since)
      .filter(({ to }) => to.address === MEDIA_HOST && to.port === port)
      .map(({ data }) => data);

  async control(...packets) {
    const from = { address: MEDIA_HOST, port: this.port + 2 };
    for (const packet of packets) this.server.net.inject(packet, from, this.#radioPort('application'));
    await this.server.turn();
  }

  /** Sends a fifth of a second of speech, and waits for it to be played. */
  async speak(payloadType, codec) {
    const { net } = this.server;
    for (let frame = 0; frame < 10; frame++) {
      net.inject(
        rtp(payloadType, codec, ++this.#packets),
        { address: MEDIA_HOST, port: this.port },
        this.#radioPort('audio'),
      );
      await net.clock.run(20);
    }
    await net.clock.run(400);
  }

  get controlPackets() {
    return this.#received(this.port + 2).filter((data) => data[1] === 204);
  }

  get words() {
    return this.controlPackets.map(wordFor);
  }

  get speech() {
    return this.#received(this.port).filter((data) => data[0] >> 6 === 2 && data.length > 12);
  }

  reportsAt(port) {
    return this.#received(port).filter((data) => data[1] === 200 || data[1] === 201);
  }
}
