import type { Connection, DatagramSocket, Endpoint, Listener } from '../../src/common/network.ts';
import type { Platform } from '../../src/common/platform.ts';

// Nothing here comes from src/sip, so that it can judge what does.

export const wire = (lines: string[], body = '') =>
  [...lines, `Content-Length: ${Buffer.byteLength(body)}`, '', body].join('\r\n');

/** A message as text, read as plainly as can be. */
export class Heard {
  constructor(
    readonly text: string,
    readonly at = 0,
    readonly connection?: Connection,
  ) {}

  get lines() {
    return this.text.slice(0, this.text.indexOf('\r\n\r\n')).split('\r\n');
  }

  get line() {
    return this.lines[0];
  }

  /** The method of a request, or the status of a response. */
  get kind() {
    return this.line.split(' ')[this.line.startsWith('SIP/') ? 1 : 0];
  }

  get body() {
    return this.text.slice(this.text.indexOf('\r\n\r\n') + 4);
  }

  pick(...names: string[]) {
    return this.lines.filter((line) => names.some((name) => line.startsWith(`${name}: `)));
  }

  all(name: string) {
    return this.pick(name).map((line) => line.slice(name.length + 2));
  }

  get(name: string) {
    return this.all(name)[0];
  }

  tag(name: string) {
    return /;tag=([^;]+)/.exec(this.get(name))?.[1];
  }
}

/** The far end of a test: it records what arrives, and says only what it is told to. */
export class ScriptedPeer {
  readonly heard: Heard[] = [];
  /** Carries our requests when set. */
  connection?: Connection;
  #listener?: Listener;
  #serial = 0;

  private constructor(
    readonly platform: Platform,
    readonly socket: DatagramSocket,
    readonly agent: Endpoint,
    readonly settle: () => Promise<void>,
  ) {
    socket.onMessage = (data) => this.heard.push(new Heard(String(data), platform.clock.now()));
  }

  static async open(
    platform: Platform,
    local: Endpoint,
    agent: Endpoint,
    settle: () => Promise<void>,
    tcp = true,
  ) {
    const peer = new ScriptedPeer(platform, await platform.network.bind(local), agent, settle);
    if (tcp) peer.#listener = await platform.network.listen(peer.socket.local, (each) => peer.#read(each));
    return peer;
  }

  get host() {
    return `${this.socket.local.address}:${this.socket.local.port}`;
  }

  get kinds() {
    return this.heard.map(({ kind }) => kind);
  }

  all(kind: string | number) {
    return this.heard.filter((message) => message.kind === String(kind));
  }

  last(kind: string | number) {
    const message = this.all(kind).at(-1);
    if (!message) throw new Error(`No ${kind} among: ${this.kinds}`);
    return message;
  }

  async connect() {
    const connecting = this.platform.network.connect(this.agent);
    await this.settle();
    this.connection = await connecting;
    this.#read(this.connection);
    return this.connection;
  }

  async say(text: string, connection = this.connection) {
    if (connection) connection.write(Buffer.from(text));
    else this.socket.send(Buffer.from(text), this.agent);
    await this.settle();
    return new Heard(text);
  }

  reply(request: Heard, status: number, headers: string[] = [], body = '', tag = 'far') {
    const to = `To: ${request.get('To')}${request.tag('To') ? '' : `;tag=${tag}`}`;
    const echoed = request.pick('Via', 'From', 'Call-ID', 'CSeq');
    const text = wire([`SIP/2.0 ${status} Because`, ...echoed, to, ...this.#withContact(headers)], body);
    return this.say(text, request.connection);
  }

  /** Answers the latest request of this method. */
  answer(method: string, status: number, headers: string[] = [], body = '') {
    return this.reply(this.last(method), status, headers, body);
  }

  /** The CANCEL of an INVITE of ours, or the ACK of its refusal. */
  follow(invite: Heard, method: 'ACK' | 'CANCEL') {
    const cseq = `CSeq: ${Number.parseInt(invite.get('CSeq'), 10)} ${method}`;
    return this.say(
      wire([invite.line.replace('INVITE', method), ...invite.pick('Via', 'From', 'To', 'Call-ID'), cseq]),
    );
  }

  /** Our side of the dialog that the agent's request makes, or of a new one. */
  dialog(request?: Heard, tag = 'far') {
    const callId = request?.get('Call-ID') ?? `call-${++this.#serial}`;
    const far = {
      toTag: request?.tag('From'),
      cseq: 0,
      write: (method: string, headers: string[] = [], body = '') =>
        wire(
          [
            `${method} sip:alice@${this.agent.address}:${this.agent.port} SIP/2.0`,
            `Via: SIP/2.0/${this.connection ? 'TCP' : 'UDP'} ${this.host};branch=z9hG4bK${++this.#serial}`,
            `From: <sip:bob@example.org>;tag=${tag}`,
            `To: <sip:alice@example.org>${far.toTag ? `;tag=${far.toTag}` : ''}`,
            `Call-ID: ${callId}`,
            `CSeq: ${method === 'ACK' ? far.cseq : ++far.cseq} ${method}`,
            ...this.#withContact(headers),
          ],
          body,
        ),
      send: (method: string, headers: string[] = [], body = '') => this.say(far.write(method, headers, body)),
    };
    return far;
  }

  close() {
    this.socket.close();
    this.#listener?.close();
  }

  #withContact(headers: string[]) {
    return headers.some((line) => line.startsWith('Contact:'))
      ? headers
      : [...headers, `Contact: <sip:bob@${this.host}>`];
  }

  #read(connection: Connection) {
    let held = '';
    connection.onData = (data) => {
      held += data.toString('latin1');
      for (;;) {
        const head = /Content-Length: (\d+)\r\n\r\n/.exec(held);
        const end = head ? head.index + head[0].length + Number(head[1]) : Number.POSITIVE_INFINITY;
        if (held.length < end) return;
        const text = String(Buffer.from(held.slice(0, end), 'latin1'));
        this.heard.push(new Heard(text, this.platform.clock.now(), connection));
        held = held.slice(end);
      }
    };
  }
}
