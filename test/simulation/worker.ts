// One process of `npm run simulate`. It is sent seeds, one at a time, and answers with what became of each.
import { Uri } from '../../src/sip/messages/uri.ts';
import { simulate } from './simulate.ts';

/** A run reads the same few URIs thousands of times, and a `Uri` never changes. */
function rememberUris() {
  const { parse } = Uri;
  const { get } = Object.getOwnPropertyDescriptor(Uri.prototype, 'identity');
  const [uris, identities] = [new Map(), new Map()];
  const recall = (known, key, make) => known.get(key) ?? known.set(key, make()).get(key);
  Uri.parse = (text) => recall(uris, text, () => parse(text));
  Object.defineProperty(Uri.prototype, 'identity', {
    get() {
      return recall(identities, this, () => get.call(this));
    },
  });
  return () => {
    for (const known of [uris, identities]) known.clear();
  };
}

function describe({ message, invariant, actual, expected, stack }) {
  if (invariant) return message;
  if (expected === undefined) return stack;
  return `${message}\n  expected ${JSON.stringify(expected)}\n  found    ${JSON.stringify(actual)}`;
}

const forgetUris = rememberUris();
// The SIP parser copies its strings so as not to keep a datagram alive. Here every datagram is kept anyway.
const clone = structuredClone;
globalThis.structuredClone = (value) =>
  typeof value === 'string' || typeof value[0]?.[0] === 'string' ? value : clone(value);

// The simulated clock lets promises settle after each timer. With no real I/O, that needs no turn of the event loop.
globalThis.setImmediate = (action) => queueMicrotask(() => process.nextTick(action));

process.on('message', async ({ seed, server, replay }) => {
  const before = process.cpuUsage();
  const { error, judged, trace } = await simulate(seed, server);
  const { user, system } = process.cpuUsage(before);
  forgetUris();
  process.send({
    failure: error && describe(error),
    judged,
    cpuMs: (user + system) / 1000,
    trace: replay ? trace() : undefined,
  });
});
