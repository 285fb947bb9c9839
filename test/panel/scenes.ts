import { FIRE_1, uriOf } from '../support/station.ts';

export const NAMES = {
  short: { user: 'Alice', other: 'Bob', channel: 'Fire 1' },
  long: {
    user: 'Battalion Chief Alexandra Montgomery-Featherstonehaugh',
    other: 'Hauptbrandmeister Wolfgang Schlegelsteinhausenbergerdorff-Müller',
    channel: 'Kreisfeuerwehrverband_Nordwestmecklenburg_Einsatzabschnitt_12',
  },
  cyrillic: { user: 'Анна Кузнецова', other: 'Дмитрий Щербаков', channel: 'Пожарная часть 1' },
  chinese: { user: '王小明', other: '消防队长李建国', channel: '消防第一中队指挥频道' },
  arabic: { user: 'ليلى حسن', other: 'عبد الرحمن الخطيب 7', channel: 'فرقة الإطفاء 1' },
};

export const DECLINED = {
  reason: 'declined',
  message: 'The called user declined the call. Try again later.',
};
const TIMEOUT = {
  reason: 'timeout',
  message: 'The server did not answer in time. Try again, and check the coverage.',
};
const NOT_A_MEMBER = {
  reason: 'not-a-member',
  message: 'This user is not a member of the group. Ask the administrator, or choose another channel.',
};

/** What a radio might say: for each scene, how its status differs from that at rest, and any event before it. */
export function scenesWith({ user, other, channel }) {
  const peer = { uri: uriOf('bob'), name: other };
  const group = {
    type: 'prearranged',
    state: 'active',
    direction: 'incoming',
    group: { uri: FIRE_1, name: channel },
  };
  const direct = (state, direction) => ({ type: 'private', state, direction, peer });
  const ringing = {
    ...direct('ringing', 'incoming'),
    caller: peer,
    subject: 'The hydrant on the north side is dry',
  };
  const alert = {
    from: peer,
    group: FIRE_1,
    groupName: channel,
    location: { latitude: 52.2297, longitude: 21.0122 },
  };
  const raised = (steps) => ({
    emergency: true,
    distress: { kind: 'emergency', cancelling: false, ...steps },
  });
  const unheard = (name) => [{ channel: name, group: FIRE_1, ...NOT_A_MEMBER }];
  const settings = { answerMode: 'auto', barring: false, alertBarring: false, volume: 100, scan: true };
  const rest = {
    user: { uri: uriOf('alice'), name: user },
    service: 'ready',
    problem: null,
    channel,
    channels: [channel, 'Command'],
    scanned: ['Command'],
    unheard: [],
    call: null,
    waiting: null,
    monitoring: [],
    floor: 'idle',
    talker: null,
    queuePosition: null,
    emergency: false,
    distress: null,
    alerts: [],
    replaying: null,
    settings,
  };
  const emergencyCall = { ...group, priority: 'emergency' };
  const differences = {
    ready: {},
    listening: { call: group, floor: 'listening', talker: peer },
    talking: { call: group, floor: 'talking' },
    calling: { call: direct('calling', 'outgoing') },
    declined: { event: { type: 'call.failed', refusal: DECLINED } },
    ringing: { call: ringing },
    private: { call: direct('active', 'outgoing') },
    replay: {
      call: group,
      replaying: { id: 1, talker: peer, time: '2026-01-01T12:00:00Z', durationMs: 900 },
    },
    emergency: { call: emergencyCall, ...raised({ alert: 'received', call: 'granted' }) },
    awaitsPress: raised({ alert: 'received', call: 'pending', awaitsPress: true }),
    alert: { alerts: [alert] },
    alertTalking: { alerts: [alert], call: emergencyCall, floor: 'listening', talker: peer },
    noService: { service: 'connecting', problem: TIMEOUT },
    doubt: { service: 'connecting', problem: TIMEOUT, call: group },
    refusedChannel: { service: 'connecting', problem: NOT_A_MEMBER, unheard: unheard(channel) },
    refusedScan: { unheard: unheard('Command') },
    barred: { settings: { ...settings, barring: true } },
    stranded: {
      service: 'offline',
      problem: TIMEOUT,
      alerts: [alert],
      ...raised({ alert: 'pending', call: 'pending' }),
    },
    everything: {
      event: { type: 'fault', part: 'speaker', message: 'The sound card is gone. Plug it in again.' },
      call: emergencyCall,
      waiting: ringing,
      alerts: Array.from({ length: 30 }, (_, at) => ({ ...alert, from: { ...peer, uri: uriOf(`u${at}`) } })),
      unheard: unheard('Command'),
      ...raised({ alert: 'sent', call: 'granted' }),
    },
  };
  return Object.fromEntries(
    Object.entries(differences).map(([name, { event, ...changes }]) => [
      name,
      { event, status: { ...rest, ...changes } },
    ]),
  );
}
