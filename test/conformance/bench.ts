import { expect, onTestFinished } from 'vitest';
import { SimulatedNetwork } from '../support/simulated-network.ts';
import { FIRE_1, radioToml, station, uriOf } from '../support/station.ts';
import { mcpttInfo, multipart, sdp } from './bodies.ts';
import { MCPT, TBCP } from './packets.ts';
import { Dialog, RADIO, SERVER, Server } from './server.ts';

export { DIALECTS, FIRE_1, FIRE_2 } from '../support/station.ts';

export const POC = ['poc2', 'poc1'];
export const [ALICE, BOB, CAROL, SERVICE] = ['alice', 'bob', 'carol', 'ptt'].map(uriOf);
export const CONFERENCE = 'sip:pre-42@example.org';
export const CALL = 'sip:call-1@example.org';
export const OTHER_CALL = 'sip:call-2@example.org';

export const ON_DEMAND = { account: { pre_established: false } };
export const MANUAL = { account: { answer_mode: 'manual' } };
export const GROUP = { type: 'prearranged', targets: [FIRE_1] };
export const PRIVATE = { type: 'private', targets: [BOB] };
export const ADHOC = { type: 'adhoc', targets: [BOB, CAROL] };
/** What Connect says of the radio's own group call, and of a call from Bob. */
export const OURS = { identity: CALL, type: 'prearranged', group: FIRE_1 };
export const BOBS = { identity: OTHER_CALL, type: 'private', caller: BOB };

const ALLOW = 'Allow: INVITE, ACK, CANCEL, BYE, UPDATE, REFER, NOTIFY, MESSAGE';
const TONE = Int16Array.from({ length: 16_000 }, (_, index) => 8000 * Math.sin(index / 6));

/** One radio against the scripted server. At the end it must have met no fault and left nothing behind. */
class Bench {
  net = new SimulatedNetwork();
  clock = this.net.clock;
  /** The pre-established session. */
  session;

  constructor(dialect) {
    this.logged = [];
    this.dialect = dialect;
    this.packets = dialect === 'mcptt' ? MCPT : TBCP;
  }

  async open({ hardware, ...changes }) {
    const socket = await this.net.host(SERVER.address).network.bind(SERVER);
    const host = this.net.host(RADIO.address);
    const errors = [];
    const account = { dialect: this.dialect, local_port: RADIO.port, ...changes.account };
    this.server = new Server(this.net, socket);
    this.radio = station(
      {
        ...host,
        log: {
          ...host.log,
          error: (facts) => errors.push(facts.err ?? facts),
          info: (_, message) => this.logged.push(message),
        },
      },
      radioToml('alice', `sip:${SERVER.address}`, { ...changes, account }),
      { speech: TONE, ...hardware },
    );
    onTestFinished(async () => {
      const stopped = this.radio.radio.stop();
      await this.clock.run(4000);
      await stopped;
      socket.close();
      expect([...errors, ...this.radio.told('fault')]).toEqual([]);
      expect({ timers: this.clock.pending, sockets: this.net.openSockets }).toEqual({
        timers: 0,
        sockets: 0,
      });
    });
    this.radio.radio.start();
    await this.clock.until(() => this.status.service === 'ready' || this.server.all('INVITE').length > 0);
  }

  get status() {
    return this.radio.status;
  }

  /** The latest event of a type. */
  told = (type) => this.radio.told(type).at(-1);

  count = (type) => this.radio.told(type).length;

  sdp = (options) => sdp(this.dialect, options);

  /** Calls the control API, and lets what it causes reach the server. */
  async do(method, params) {
    const result = await this.radio.call(method, params);
    await this.server.turn();
    return result;
  }

  /** Answers the latest INVITE as the pre-established session. */
  async establish({ tags = '', allow = ALLOW, headers = [], ...media } = {}) {
    const contact = `<${CONFERENCE}>;isfocus${tags}`;
    const request = this.server.last('INVITE');
    this.session = new Dialog(this.server, { contact, port: 5000, request });
    await this.server.reply(request, 200, [`Contact: ${contact}`, allow, ...headers], this.sdp(media));
  }

  /** Answers an INVITE as a call of its own. */
  async answer({ headers = [], request = this.server.last('INVITE'), ...media } = {}) {
    const contact = `<${CALL}>;isfocus`;
    const dialog = new Dialog(this.server, { contact, port: 6000, request });
    await this.server.reply(
      request,
      200,
      [`Contact: ${contact}`, ALLOW, ...headers],
      this.sdp({ port: 6000, ...media }),
    );
    return dialog;
  }

  /** Starts a call, and gives its REFER. */
  async refer(call = GROUP) {
    await this.do('call.start', call);
    return this.server.last('REFER');
  }

  /** Starts a call, and gives its INVITE. */
  async dial(call = GROUP) {
    await this.do('call.start', call);
    return this.server.last('INVITE');
  }

  connect = (call = OURS) => this.session.control(this.packets.connect(call));

  /** Brings a group call up on the pre-established session, with the floor idle. */
  async inCall() {
    await this.server.reply(await this.refer(), 200, ['Refer-Sub: false']);
    await this.connect();
    await this.session.control(this.packets.idle());
    expect(this.status.call).toMatchObject({ state: 'active', carrier: 'pre-established' });
  }

  /** The headers and body of a call from Bob. */
  #fromBob(media, type) {
    if (this.dialect !== 'mcptt')
      return { headers: [`Referred-By: "Bob" <${BOB}>`], content: this.sdp(media) };
    const info = mcpttInfo({ type, caller: BOB, group: type !== 'private' && FIRE_1 });
    return { headers: [], content: multipart(this.sdp(media), info) };
  }

  /** Calls the radio in a new dialog. `content` stands for all that tells who calls. */
  async invite(headers = [], { content, type = 'private', uriParameters = '', ...media } = {}) {
    const port = media.port ?? 7000;
    const dialog = new Dialog(this.server, { contact: `<${OTHER_CALL}${uriParameters}>;isfocus`, port });
    const call = content === undefined ? this.#fromBob({ ...media, port }, type) : { headers: [], content };
    const invite = await dialog.request('INVITE', [...call.headers, ...headers], call.content);
    if (invite.final?.kind >= 200 && content !== null) await invite.ack();
    return { dialog, invite };
  }

  /** Calls the radio by re-INVITE on the pre-established session. */
  reinvite(headers = [], { type = 'private', uri, ...media } = {}) {
    const call = this.#fromBob(media, type);
    return this.session.request('INVITE', [...call.headers, ...headers], call.content, uri);
  }

  /** Offers other media, by UPDATE or re-INVITE, and gives the final response. */
  async modify(method, media, dialog = this.session) {
    const sent = await dialog.request(
      method,
      [],
      media.type ? media : this.sdp({ version: 2, port: dialog.port, ...media }),
    );
    if (method === 'INVITE') await sent.ack();
    return sent.final;
  }

  async press(ms = 40) {
    this.radio.press();
    await this.clock.run(ms);
  }

  /** Presses, is granted the floor and lets go. Gives the RTP that this sent. */
  async talk(dialog = this.session) {
    const before = dialog.speech.length;
    await this.press();
    await dialog.control(this.packets.granted());
    await this.clock.run(200);
    this.radio.release();
    await this.clock.run(200);
    await dialog.control(this.packets.idle());
    return dialog.speech.slice(before);
  }

  /** Whether a burst from the server is played. Tones do not count. */
  async hears(dialog = this.session, payloadType = this.dialect === 'mcptt' ? 98 : 97, codec = undefined) {
    const before = this.count('speech.played');
    await dialog.speak(payloadType, codec ?? (this.dialect === 'mcptt' ? 'AMR-WB' : 'AMR'));
    if (this.status.call) await dialog.control(this.packets.idle());
    await this.clock.run(1000);
    return this.count('speech.played') > before;
  }
}

/** A radio whose INVITE for a pre-established session, if it wants one, is still unanswered. */
export async function starting(dialect, changes = {}) {
  const made = new Bench(dialect);
  await made.open(changes);
  return made;
}

/** A radio in service. @param answer how the server answers for the pre-established session */
export async function bench(dialect, changes = {}, answer = {}) {
  const made = await starting(dialect, changes);
  if (changes.account?.pre_established !== false) await made.establish(answer);
  return made;
}
