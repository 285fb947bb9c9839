import fc from 'fast-check';

/** Every message that a dialect can carry, in the form in which it reads back. */

const maybe = <T>(arbitrary: fc.Arbitrary<T>) => fc.option(arbitrary, { nil: undefined, freq: 3 });
const of = fc.constantFrom;
const message = (type: string, fields = {}) =>
  fc.record({ type: fc.constant(type), ...fields }, { noNullPrototype: true });

const uri = fc.stringMatching(/^sip:[a-z]{1,12}@[a-z]{1,5}\.org$/);
const phrase = fc.stringMatching(/^[a-z]{1,9}( [a-z]{1,9})?$/);
const word = fc.nat(0xffff);
const count = fc.integer({ min: 1, max: 0xfffe });
const ssrc = fc.integer({ min: 0, max: 0xffff_fffe });
const yes = fc.constant(true);
const party = fc.record({ uri });
const named = fc.record({ uri, name: maybe(phrase) });
const result = of('accepted', 'busy', 'not-accepted');
const place = (max: number) => fc.oneof(fc.integer({ min: 1, max }), of('unknown', 'not-queued'));

export const DENY_CAUSES = [
  'busy',
  'server-error',
  'alone',
  'too-soon',
  'listen-only',
  'no-resources',
  'queue-full',
];
export const REVOKE_CAUSES = [
  'alone',
  'too-long',
  'no-permission',
  'pre-empted',
  '',
  'no-resources',
  'by-another-user',
];
export const INDICATIONS =
  'normal broadcast system emergency imminent-peril queueing dual-floor temporary-group multi-talker'.split(
    ' ',
  );

const indications = maybe(fc.subarray(INDICATIONS));
const common = { indications, ackWanted: maybe(yes) };

export const mcpt = fc.oneof(
  message('request', { priority: maybe(fc.nat(255)), indications }),
  message('granted', { seconds: maybe(count), priority: maybe(fc.nat(255)), ssrc: maybe(ssrc), ...common }),
  message('taken', {
    talker: maybe(party),
    mayRequest: maybe(fc.boolean()),
    sequence: maybe(word),
    ssrc: maybe(ssrc),
    ...common,
  }),
  message('deny', { cause: of(...DENY_CAUSES, 'other'), phrase: maybe(phrase), ...common }),
  message('release', common),
  message('idle', { sequence: maybe(word), ...common }),
  message('revoke', {
    cause: of(...REVOKE_CAUSES.filter(Boolean), 'other'),
    phrase: maybe(phrase),
    indications,
  }),
  message('queue-query'),
  message('queue-position', { position: place(253), priority: fc.nat(255), ...common }),
  message('ack', {
    of: of('granted', 'taken', 'deny', 'release', 'idle', 'queue-position'),
    fromServer: fc.boolean(),
  }),
);

const callType = maybe(of('private', 'prearranged', 'chat'));

export const mcpc = fc.oneof(
  message('connect', {
    call: fc.record({
      type: callType,
      identity: maybe(uri),
      group: maybe(party),
      caller: maybe(party),
      confirmed: maybe(fc.boolean()),
    }),
    streams: maybe(fc.record({ speech: fc.nat(255), floor: fc.nat(255) })),
    warning: maybe(fc.record({ code: maybe(fc.integer({ min: 100, max: 999 })), text: phrase })),
    ackWanted: maybe(yes),
  }),
  message('disconnect', {
    identity: maybe(uri),
    callType,
    cause: maybe(of('busy', 'security')),
    ackWanted: maybe(yes),
  }),
  message('ack', { of: fc.constant('connect'), result }),
);

export const tbcp = fc.oneof(
  message('request', {
    priority: maybe(fc.nat(3)),
    pressedAt: maybe(fc.integer({ min: Date.UTC(2000, 0), max: Date.UTC(2100, 0) })),
  }),
  message('granted', { seconds: maybe(count), participants: maybe(word) }),
  message('taken', { talker: named, ssrc: maybe(ssrc), participants: maybe(word), ackWanted: maybe(yes) }),
  message('deny', { cause: of(...DENY_CAUSES.slice(0, 6)), phrase: maybe(phrase) }),
  message('release', { lastSequence: maybe(word) }),
  message('idle'),
  message('revoke', { cause: of(...REVOKE_CAUSES.slice(0, 6).filter(Boolean)), retryAfter: maybe(count) }),
  message('ack', { of: of('connect', 'disconnect', 'taken'), result }),
  message('queue-query'),
  message('queue-position', { position: place(0xfffe), priority: fc.nat(3) }),
  message('disconnect', { ackWanted: yes }),
  message('connect', {
    call: fc.record({
      type: maybe(of('private', 'adhoc', 'prearranged', 'chat')),
      identity: maybe(uri),
      group: maybe(named),
      caller: maybe(named),
      dispatch: maybe(of('dispatcher', 'member')),
    }),
    override: fc.boolean(),
    ackWanted: yes,
  }),
);

/** The bytes with a few of them overwritten, and perhaps cut short. */
export const mutated = (bytes: fc.Arbitrary<Buffer>) =>
  fc
    .tuple(
      bytes,
      fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 4 }),
      fc.option(fc.nat(), { freq: 2 }),
    )
    .map(([original, changes, cut]) => {
      const copy = Buffer.from(original);
      for (const [at, byte] of changes) copy[at % copy.length] = byte;
      return cut === null ? copy : copy.subarray(0, cut % copy.length);
    });
