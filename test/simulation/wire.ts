// Judges by what crossed the network, and not by what a radio says of itself.

/** The longest that speech is kept for a grant, and then takes to send. */
const KEPT_MS = 8000 + 2500;
const FLOOR = { 1: 'grant', 4: 'release', 6: 'revoke' };

const isSpeech = ({ protocol, data }) =>
  protocol === 'udp' && data[0] === 0x80 && (data[1] & 0x7f) >= 96 && (data[1] < 200 || data[1] > 207);

function floorWord({ data }) {
  const name = data[1] === 204 && data.toString('latin1', 8, 12);
  // MCPTT's fifth bit asks for an ack.
  return name === 'MCPT' ? FLOOR[data[0] & 0x0f] : name === 'PoC1' ? FLOOR[data[0] & 0x1f] : undefined;
}

/** What happened at each of a radio's sessions, which is named by its speech port. */
function timeline(packets, addresses) {
  const sessions = new Map();
  return packets.flatMap((packet) => {
    const { at, from, to, data, protocol, arrivals } = packet;
    const sent = addresses.includes(from.address);
    if (!sent && !addresses.includes(to.address)) return [];
    if (isSpeech(packet)) return sent ? [{ at, session: from.port, what: 'speech' }] : [];
    const what = floorWord(packet);
    const received = (session, what) =>
      (protocol === 'udp' ? arrivals : [at]).map((at) => ({ at, session, what }));
    if (what)
      return sent ? [{ at, session: sessions.get(from.port), what }] : received(sessions.get(to.port), what);
    const text = data.toString('latin1');
    const callId = /Call-ID: (\S+)/.exec(text)?.[1];
    const [, speech, floor] = /m=audio (\d+).*m=application (\d+)/s.exec(text) ?? [];
    if (sent && speech) sessions.set(Number(floor), Number(speech)).set(callId, Number(speech));
    const granted = !sent && /^SIP\/2.0 200.*(mc_granted|tb_granted=1)/s.test(text);
    return granted ? received(sessions.get(callId), 'grant') : [];
  });
}

/** Each speech packet that left with no press behind it, with no grant, or after a Release or Revoke. */
export function speechOutOfTurn({ packets }, { addresses, presses }) {
  const order = ['grant', 'speech', 'release', 'revoke'];
  const events = timeline(packets, addresses).sort(
    (a, b) => a.at - b.at || order.indexOf(a.what) - order.indexOf(b.what),
  );
  const latest = new Map();
  return events.flatMap(({ at, session, what }) => {
    if (what !== 'speech') latest.set(session, what);
    else if (!presses.some(({ from, until }) => from <= at && at <= until + KEPT_MS))
      return `${at}: no press`;
    else if (latest.get(session) !== 'grant') return `${at}: after ${latest.get(session) ?? 'no grant'}`;
    return [];
  });
}

/** By the name and the subtype of an RTCP APP packet. MCPTT's fifth bit asks for an ack. */
const CONTROL = {
  MCPT: {
    0: 'Request',
    1: 'Granted',
    2: 'Taken',
    3: 'Deny',
    4: 'Release',
    5: 'Idle',
    6: 'Revoke',
    9: 'Queued',
    10: 'Ack',
  },
  MCPC: { 0: 'Connect', 1: 'Disconnect', 2: 'Ack' },
  PoC1: {
    0: 'Request',
    1: 'Granted',
    2: 'Taken',
    3: 'Deny',
    4: 'Release',
    5: 'Idle',
    6: 'Revoke',
    7: 'Ack',
    9: 'Queued',
    11: 'Disconnect',
    15: 'Connect',
    18: 'Taken',
  },
};

function controlWord({ data }) {
  if (data[1] !== 204) return undefined;
  const name = data.toString('latin1', 8, 12);
  const subtype = data[0] & (name === 'PoC1' ? 0x1f : 0x0f);
  return CONTROL[name]?.[subtype] ?? `${name} ${subtype}`;
}

export const isDisconnect = (packet) => controlWord(packet) === 'Disconnect';
export const isConnect = (packet) => controlWord(packet) === 'Connect';

function sipWords({ data }) {
  const text = data.toString('latin1');
  const [, start, sequence] =
    /^(SIP\/2.0 \d+|[A-Z]+(?= \S+ SIP\/2.0)).*?\r\nCSeq: ([^\r]*)/s.exec(text) ?? [];
  if (!start) return undefined;
  const facts = [
    start.startsWith('SIP')
      ? `${start.slice(8)} to ${sequence}`
      : `${start} ${Number.parseInt(sequence, 10)}`,
    /\r\nCall-ID: (.{4})/.exec(text)?.[1].replace(/^/, '#'),
    /\r\nEvent: ([\w-]+)/.exec(text)?.[1],
    /\r\nExpires: (\d{1,4})\r/.exec(text)?.[1].concat(' s'),
    /\r\nWarning: \d+ \S+ ("[^"]*")/.exec(text)?.[1],
  ];
  return facts.filter(Boolean).join(' ');
}

/** The story in the order of time, with each SIP message and each control packet in its place. */
export function withWire({ story, world, radios }) {
  const nameOf = ({ address }) =>
    radios.find(({ addresses }) => addresses.includes(address))?.name ?? 'server';
  const wire = (world?.net.packets ?? []).flatMap((packet) => {
    const { at, from, to, protocol, arrivals } = packet;
    const words = controlWord(packet) ?? sipWords(packet);
    const late = arrivals.length !== 1 || arrivals[0] - at > 50;
    const fate = late
      ? `, ${arrivals.length > 0 ? `arrives at ${arrivals.map(Math.round).join(' and ')}` : 'lost'}`
      : '';
    return words
      ? `${Math.round(at)}       ${nameOf(from)} > ${nameOf(to)}: ${words} (${protocol}${fate})`
      : [];
  });
  return [...story, ...wire].sort((a, b) => Number.parseInt(a, 10) - Number.parseInt(b, 10));
}
