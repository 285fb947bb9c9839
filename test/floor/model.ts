/**
 * The floor participant as plain tables, after TS 24.380 6.2.4 and the PoC User Plane. Where the two differ,
 * they follow MCPTT: speech alone ends neither a request nor a grant. Our own departures are marked.
 */

export interface Setup {
  start: 'none' | 'requested' | 'granted';
  controlled: boolean;
  queueing?: boolean;
  preemptive?: boolean;
  listenOnly?: boolean;
  staysQueued?: boolean;
}

export interface Model {
  state: string;
  held: boolean;
  sends: number;
  ear: 'quiet' | 'hearing' | 'settling';
  /** The talker's Taken said that nobody may ask. */
  forbidden: boolean;
  barred: boolean;
  /** What the last event caused. */
  effects: string[];
}

export const SENDS = 2;

export const START: Model = {
  state: 'startStop',
  held: false,
  sends: 0,
  ear: 'quiet',
  forbidden: false,
  barred: false,
  effects: [],
};

/** The first row that fits is taken. `when` lists facts that must hold, or with `!` must not. */
type Row = [states: string, events: string, when: string, next: string, ...effects: string[]];

const TAKEN = 'taken taken-forbidding';
const GRANTED = 'granted granted-dual';
const IDLE = 'idle idle-dual';
const REVOKE = 'revoke revoke-penalty';
const REQUESTING = 'asking beaten';
const IN_LINE = 'waiting querying passedOver';
const QUEUED = `${IN_LINE} offered`;
const TALKING = 'fresh settled';
const SAME = '';
/** Tried again after every step. */
const AT_ONCE = 'at-once';

// biome-ignore format: a table
const PERMISSION: Row[] = [
  ['releasing', 'press', '', SAME, 'lost'],
  ['*', 'call-ending', '', 'releasing', 'lost'],

  ['startStop', 'established', '!controlled', 'silent'],
  ['startStop', 'established', 'granted held', 'fresh', 'go ahead'],
  ['startStop', 'established', 'requested held', 'asking', 'implicit request'],
  ['startStop', 'established', '!none', 'pendingRelease', 'send release'],
  ['startStop', 'established', '', 'noPermission'],

  ['noPermission silent', AT_ONCE, 'held listenOnly', SAME, 'lost', 'denied listen-only'],
  ['noPermission silent', AT_ONCE, 'held forbidden', SAME, 'lost', 'denied listen-only'],
  ['noPermission', AT_ONCE, 'held barred', SAME, 'lost', 'denied too-soon'],
  // Departure: this also takes up a press made during Pending release.
  ['noPermission', AT_ONCE, 'held', 'asking', 'send request'],
  // Departure: a stray grant is given back.
  ['noPermission', GRANTED, '', 'pendingRelease', 'send release'],

  [REQUESTING, GRANTED, '', 'fresh', 'go ahead 30'],
  [REQUESTING, 'position', '', 'waiting', 'wait', 'queued 2'],
  [REQUESTING, 'position-unknown', '', 'waiting', 'wait', 'queued null'],
  ['asking', 'T101', 'sendsLeft', SAME, 'resend request'],
  ['asking', 'T101', '', 'noPermission', 'lost', 'denied no-answer', 'check server'],
  ['asking', `${TAKEN} taken-dual`, 'preemptive', SAME],
  // Departure: with queueing, one more T101 is allowed for a place in the queue.
  ['asking', `${TAKEN} taken-dual`, 'queueing', 'beaten'],
  ['asking', `${TAKEN} taken-dual`, '', 'noPermission', 'lost', 'denied busy'],
  ['beaten', 'T101', '', 'noPermission', 'lost', 'denied busy'],
  ['beaten', `${IDLE} idle-repeat`, '', 'asking', 'send request'],

  [`${REQUESTING} ${QUEUED}`, 'deny', '', 'noPermission', 'lost', 'denied queue-full'],
  [`${REQUESTING} ${QUEUED} ${TALKING}`, REVOKE, '', 'pendingRelease', 'lost', 'revoked too-long', 'send release'],
  [QUEUED, 'release', 'staysQueued', SAME],
  [`${REQUESTING} ${QUEUED} ${TALKING}`, 'release', '', 'pendingRelease', 'send release 77'],

  // Departure: Taken or Idle ends Has permission, once it cannot be older than the grant.
  ['fresh', 'overtaking', '', 'settled'],
  ['settled', `${TAKEN} idle`, '', 'noPermission', 'lost', 'revoked no-permission'],

  // Departure: Revoke is not shown here, since the press is over or has been told.
  ['pendingRelease', 'T100', 'sendsLeft', SAME, 'resend release'],
  ['pendingRelease', 'T100', '', 'noPermission', 'check server'],
  ['pendingRelease', `${IDLE} idle-repeat ${TAKEN} taken-dual taken-repeat speech`, '', 'noPermission'],

  [IN_LINE, GRANTED, 'held', 'fresh', 'go ahead 30'],
  [IN_LINE, GRANTED, '', 'offered', 'offered'],
  [IN_LINE, 'position', '', 'waiting', 'wait', 'queued 2'],
  [IN_LINE, 'position-unknown', '', 'waiting', 'wait', 'queued null'],
  [IN_LINE, 'not-queued', '', 'noPermission', 'lost', 'denied other'],
  [IN_LINE, 'press', '', SAME, 'wait', 'queued again'],
  [QUEUED, 'leave-queue', '', 'pendingRelease', 'lost', 'send release'],
  // Departure: a grant may closely follow the Idle, or have overtaken it.
  ['waiting querying', IDLE, '', 'passedOver'],
  ['passedOver', 'handover', '', 'noPermission', 'lost', 'denied other'],
  ['waiting', 'ask-position', '', 'querying', 'send queue-query'],
  ['querying', 'T104', 'sendsLeft', SAME, 'resend queue-query'],
  ['querying', 'T104', '', 'pendingRelease', 'lost', 'denied no-answer', 'send release'],
  ['offered', 'press', '', 'fresh', 'go ahead 30'],
  ['offered', 'T132', '', 'pendingRelease', 'send release'],

  ['silent', AT_ONCE, 'held', 'talking', 'go ahead'],
  ['talking', 'release', '', 'silent'],
];

const TIMERS: Record<string, string> = {
  asking: 'T101',
  beaten: 'T101',
  fresh: 'overtaking',
  pendingRelease: 'T100',
  querying: 'T104',
  passedOver: 'handover',
  offered: 'T132',
  hearing: 'T103',
  settling: 'stragglers',
};

export const timersOf = ({ state, ear, barred }: Model) =>
  [TIMERS[state], TIMERS[ear], barred && 'T12'].filter((name) => typeof name === 'string').sort();

const among = (list: string, word: string) => list === '*' || list.split(' ').includes(word);

function listen(model: Model, event: string): Model {
  const cleared = { ...model, forbidden: false };
  if (event === 'call-ending') return { ...cleared, ear: 'quiet', barred: false };
  if (model.state === 'releasing') return model;
  if (among('revoke-penalty T12', event)) return { ...model, barred: event !== 'T12' };
  if (among(`${TAKEN} taken-dual taken-repeat`, event)) {
    return { ...model, ear: 'hearing', forbidden: event === 'taken-forbidding' };
  }
  if (among('idle granted T103', event)) return { ...cleared, ear: 'settling', effects: ['burst ended'] };
  if (event === 'stragglers') return { ...model, ear: 'quiet' };
  return event === 'speech' && model.ear === 'quiet' ? { ...model, ear: 'hearing' } : model;
}

function apply(setup: Setup, before: Model, event: string): Model {
  const facts = { ...setup, ...before, [setup.start]: true, sendsLeft: before.sends < SENDS };
  const holds = (fact: string) => Boolean(facts[fact.replace('!', '')]) !== fact.startsWith('!');
  const row = PERMISSION.find(
    ([states, events, when]) =>
      among(states, before.state) && among(events, event) && when.split(' ').filter(Boolean).every(holds),
  );
  if (!row) return before;
  const [, , , next, ...effects] = row;
  const model = { ...before, state: next || before.state, effects: [...before.effects] };
  for (const effect of effects) {
    // Only a press that is there can be told.
    if (among('lost wait', effect) && !model.held) continue;
    if (effect === 'lost') model.held = false;
    if (/^(send|implicit)/.test(effect)) model.sends = 1;
    if (effect.startsWith('resend')) model.sends++;
    if (effect !== 'implicit request') model.effects.push(effect);
  }
  return model;
}

export function step(setup: Setup, before: Model, event: string): Model {
  const held = event === 'press' || (before.held && event !== 'release');
  return apply(setup, apply(setup, listen({ ...before, held, effects: [] }, event), event), AT_ONCE);
}
