// A P-CSCF for one radio, in front of the lab: it agrees on IPsec as TS 33.203 7 has it, and passes the rest on.
// Messages are read as text, so that nothing here depends on the code under test but the derivation of CK and IK.
import { Milenage, subscriberKey } from '../../src/sim/milenage.ts';
import { KEYS } from './card.ts';

export const header = (text, name) => new RegExp(`\r\n${name}: ([^\r]*)`, 'i').exec(text)?.[1];
const isResponse = (text) => text.startsWith('SIP/2.0');
const branchOf = (text) => `${/branch=([^;\r]+)/.exec(text)?.[1]} ${header(text, 'CSeq')}`;
const withHeader = (text, line) => text.replace('\r\n', `\r\n${line}\r\n`);

export const PORT_S = 6100;

function refusalOf(request, status, ...lines) {
  const copied = request.match(/^(Via|From|To|Call-ID|CSeq): [^\r]*/gm);
  return [`SIP/2.0 ${status} Refused`, ...copied, ...lines, 'Content-Length: 0\r\n\r\n'].join('\r\n');
}

export class Pcscf {
  /** Integrity and encryption, the preferred first. With none it knows nothing of IPsec. */
  algorithms = ['hmac-sha-1-96/aes-cbc'];
  /** What it answers a Require that it does not know: 420, or nothing, as some do. */
  strict = true;
  keepsClientPort = false;
  /** Each set of associations that it has made, the oldest first. */
  readonly sets = [];
  /** Each request from the radio, and the set that it came on. */
  readonly requests = [];
  /** What the radio did that TS 33.203 forbids. */
  readonly faults: string[] = [];
  readonly #network;
  readonly #address;
  readonly #lab;
  readonly #install;
  readonly #opened = [];
  readonly #waiting = new Map();
  #core;
  #clear;
  #established;
  #inClear;

  /** @param install puts a set into the kernel */
  constructor(network, address, lab, install = async (_set) => {}) {
    this.#network = network;
    this.#address = address;
    this.#lab = lab;
    this.#install = install;
  }

  async start({ tcp = true, inside = this.#address } = {}) {
    this.#core = await this.#bind(0, inside);
    this.#core.onMessage = (data) => void this.#fromCore(data.toString('latin1'));
    for (const port of [5060, PORT_S]) {
      const socket = await this.#bind(port);
      this.#clear ??= socket;
      socket.onMessage = (data, from) => {
        const set = this.#setOf(port, from);
        const reply = (bytes) => (set ? this.#toRadio(set, bytes) : socket.send(bytes, from));
        if (port === 5060) this.#inClear = from;
        if (set !== null) this.#fromRadio(data.toString('latin1'), set, reply, 'udp');
      };
      if (tcp)
        this.#opened.push(
          await this.#network.listen({ address: this.#address, port }, (connection) =>
            this.#accept(connection, port),
          ),
        );
    }
    return this;
  }

  /** As a restart does. */
  forget() {
    for (const set of this.sets) set.dropped = true;
    this.#established = undefined;
  }

  close() {
    for (const each of this.#opened) each.close();
  }

  async #bind(port, address = this.#address) {
    const socket = await this.#network.bind({ address, port });
    this.#opened.push(socket);
    return socket;
  }

  /** Undefined in clear, and null for what a kernel would drop. */
  #setOf(port, from) {
    if (port === 5060) return undefined;
    return this.sets.findLast(({ ue, dropped }) => ue.portC === from.port && !dropped) ?? null;
  }

  #accept(connection, port) {
    let unread = '';
    this.#opened.push(connection);
    connection.onData = (data) => {
      unread += data.toString('latin1');
      for (;;) {
        unread = unread.replace(/^[\r\n]+/, '');
        const blank = unread.indexOf('\r\n\r\n');
        const end = blank + 4 + Number(header(unread, 'Content-Length'));
        if (blank < 0 || end > unread.length) return;
        const set = this.#setOf(port, connection.remote);
        if (set !== null) this.#fromRadio(unread.slice(0, end), set, connection.write, 'tcp');
        unread = unread.slice(end);
      }
    };
  }

  #toRadio(set, bytes) {
    set.socket.send(bytes, { address: set.ue.address, port: set.ue.portS });
  }

  #fromRadio(text, set, write, protocol) {
    const reply = (response) => write(Buffer.from(response, 'latin1'));
    const method = text.split(' ', 1)[0];
    if (!text.includes('SIP/2.0')) return;
    if (!isResponse(text)) {
      this.requests.push({ method, text, set, protocol });
      if (this.algorithms.length === 0 && this.strict && /sec-agree/.test(header(text, 'Proxy-Require')))
        return void reply(refusalOf(text, 420, 'Unsupported: sec-agree'));
      if (this.algorithms.length > 0 && method === 'REGISTER' && !header(text, 'Security-Client'))
        return void reply(refusalOf(text, 494));
      this.faults.push(...this.#faultsIn(text, method, set));
      this.#waiting.set(branchOf(text), { reply, set, request: text });
    }
    const passed = text.replace(/\r\n(Security-\w+: [^\r]*|(Proxy-)?Require: sec-agree)/g, '');
    this.#core.send(Buffer.from(passed, 'latin1'), this.#lab);
  }

  #faultsIn(text, method, set) {
    if (!set) return method === 'REGISTER' || this.algorithms.length === 0 ? [] : [`${method} in clear`];
    const verify = ['ACK', 'CANCEL'].includes(method) ? undefined : set.server;
    const names = (name) => (header(text, name) ?? `:${set.ue.portS}`).includes(`:${set.ue.portS}`);
    return Object.entries({
      'has a wrong Security-Verify': header(text, 'Security-Verify') !== verify,
      'lacks sec-agree': verify && header(text, 'Proxy-Require') !== 'sec-agree',
      'does not name the server port': !names('Via') || !names('Contact'),
      'is on a temporary association': !set.established && method !== 'REGISTER',
      'has changed its Security-Client': !set.established && header(text, 'Security-Client') !== set.client,
    }).flatMap(([fault, found]) => (found ? `${method} ${fault}` : []));
  }

  async #fromCore(text) {
    const bytes = Buffer.from(text, 'latin1');
    if (!isResponse(text))
      return this.#established
        ? this.#toRadio(this.#established, bytes)
        : this.#inClear && this.#clear.send(bytes, this.#inClear);
    const { reply, set, request } = this.#waiting.get(branchOf(text)) ?? {};
    if (!request?.startsWith('REGISTER') || this.algorithms.length === 0) return reply?.(text);
    if (text.startsWith('SIP/2.0 200') && set) {
      set.established = true;
      this.#established = set;
    }
    if (!text.startsWith('SIP/2.0 401')) return reply(text);
    reply(withHeader(text, `Security-Server: ${(await this.#agree(request, text)).server}`));
  }

  async #agree(request, challenge) {
    const client = header(request, 'Security-Client');
    const nonce = /nonce="([^"]+)"/.exec(challenge)[1];
    const repeated = this.sets.find((set) => set.nonce === nonce);
    if (repeated) return repeated;
    const number = (name) => Number(new RegExp(`${name}=(\\d+)`).exec(client)[1]);
    const ue = {
      address: /^\S+ (?:\[(.+?)\]|([\d.]+))/.exec(header(request, 'Via')).findLast(Boolean),
      ...{ spiC: number('spi-c'), spiS: number('spi-s'), portC: number('port-c'), portS: number('port-s') },
    };
    if (this.sets.some((set) => set.ue.spiC === ue.spiC || set.ue.portC === ue.portC))
      this.faults.push('an SPI or a client port is offered again');
    const count = this.sets.length;
    const socket = (this.keepsClientPort && this.sets[0]?.socket) || (await this.#bind(6200 + count));
    const own = {
      address: this.#address,
      spiC: 5000 + 2 * count,
      spiS: 5001 + 2 * count,
      portC: socket.local.port,
      portS: PORT_S,
    };
    const ends = `spi-c=${own.spiC}; spi-s=${own.spiS}; port-c=${own.portC}; port-s=${own.portS}`;
    // The preferred comes last, and a null cipher is left unsaid.
    const server = this.algorithms
      .map(
        (pair, rank) =>
          `ipsec-3gpp; q=0.${9 - rank}; alg=${pair.replace(/\/null$/, '').replace('/', '; ealg=')}; ${ends}`,
      )
      .reverse()
      .join(', ');
    const { ck, ik } = new Milenage(subscriberKey(KEYS), Buffer.from(nonce, 'base64').subarray(0, 16)).keys;
    const set = {
      ue,
      own,
      socket,
      client,
      server,
      nonce,
      ck: ck.toString('hex'),
      ik: ik.toString('hex'),
      algorithms: this.algorithms[0],
    };
    this.sets.push(set);
    await this.#install(set);
    return set;
  }
}
