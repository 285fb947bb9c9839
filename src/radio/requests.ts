import * as v from 'valibot';
import { CALL_TYPES, type Item, QOE_PROFILES, Uri } from '../client/index.ts';
import { unlessMalformed } from '../common/errors.ts';
import { choice, flag, integer, list, parsed, table, text } from '../common/schema.ts';

/** What may be asked of a radio, as schemas. The configuration uses the same pieces. */

/** Floor messages give an identity 255 bytes. */
const LONGEST_URI = 254;
const MOST_TARGETS = 64;
const LARGEST_ITEM = 48 * 1024;

/** Takes `alice@example.org` for `sip:alice@example.org`. */
export function readUri(typed: string): Uri | undefined {
  const bare = typed.replace(/^<(.*)>$/, '$1');
  if (/^[a-z]+:\/\//i.test(bare) || !/^[\x21-\x7e]+$/.test(bare)) return undefined;
  return unlessMalformed(() => Uri.parse(/^(sips?|tel):/i.test(bare) ? bare : `sip:${bare}`));
}

/** A scheme, as opposed to a host before its port, a URL, or a misspelling of "sip:". */
const OTHER_SCHEME = /^(?!(?:[sip]{2,4}|s[a-z]p|si[a-z]|[a-z]ip|sip[a-z]):.*@)[a-z][a-z\d+-]*:(?!\/\/)/i;

/** An MCPTT ID or group ID is any URI (TS 23.280 8.1), such as `tel:+15550100`, `urn:fire:1` or `grp:alpha`. */
function readIdentity(typed: string): Uri | undefined {
  const bare = typed
    .replace(/^<(.*)>$/, '$1')
    .replace(/^tel:[\d +().-]+/i, (number) => number.replaceAll(' ', ''));
  if (/^sips?:/i.test(bare)) return readUri(bare);
  if (OTHER_SCHEME.test(bare) && /^[\x21-\x7e]+$/.test(bare)) return unlessMalformed(() => Uri.parse(bare));
  const uri = readUri(bare);
  return uri?.userinfo === undefined ? undefined : uri;
}

/** A user, group or service. Embedded headers are refused, or a target could smuggle one into a REFER. */
export const address = parsed((typed) => {
  const uri = readIdentity(typed);
  const plain = uri && uri.headers.length === 0 && !uri.params.has('method') && !uri.userinfo?.includes(':');
  return plain && String(uri).length <= LONGEST_URI ? String(uri) : undefined;
}, 'is not an address. Write it as "sip:name@example.org".');

const link = parsed(
  (typed) => (/^[a-z][a-z\d+.-]*:[\x21\x23-\x3b\x3d\x3f-\x7e]+$/i.test(typed) ? typed : undefined),
  'is not a URL. Write it as "https://example.org/tone.wav".',
);

const item = v.pipe(
  table({
    type: v.optional(
      v.pipe(
        text(),
        v.regex(
          /^(?!multipart\/)[\w.+-]+\/[\w.+-]+(;\s?[\w-]+=[\w.-]+)*$/i,
          'is not a media type, such as "image/jpeg".',
        ),
      ),
    ),
    text: v.optional(text(LARGEST_ITEM)),
    base64: v.optional(v.pipe(text((4 * LARGEST_ITEM) / 3), v.base64('is not base64.'))),
  }),
  v.check(
    (each) => (each.text === undefined) !== (each.base64 === undefined),
    'needs either "text" or "base64".',
  ),
  v.metadata({ oneOf: [{ required: ['text'] }, { required: ['base64'] }] }),
  v.transform(
    (each): Item => ({
      type: each.type ?? (each.text === undefined ? 'application/octet-stream' : 'text/plain;charset=UTF-8'),
      content: each.text === undefined ? Buffer.from(each.base64 ?? '', 'base64') : Buffer.from(each.text),
    }),
  ),
);

/** Only the radio can tell whether it names anyone: see `Targets`. */
const target = v.pipe(
  text(1024),
  v.description('An address, a user name in the home domain, or the name of a contact or a channel.'),
);
const targets = list(target, MOST_TARGETS);
const items = list(item, 8);

export const answerMode = choice(['auto', 'manual']);
export const volume = integer(0, 100);
export const codecs = v.pipe(list(choice(['AMR-WB', 'AMR']), 2), v.minLength(1, 'is empty. Name a codec.'));
export const packing = choice(['bandwidth-efficient', 'octet-aligned']);
export const modeSet = list(integer(0, 8), 9);
export const ptime = v.pipe(integer(20, 400), v.multipleOf(20, 'must be a multiple of 20.'));
export const priority = integer(1, 99);
export const qoe = choice(QOE_PROFILES);

export const channelChoice = table({ name: text() });

export const replayChoice = table({ id: v.optional(integer(1, Number.MAX_SAFE_INTEGER)) });

export const callStart = table({
  type: choice(CALL_TYPES),
  targets: v.optional(targets, []),
  answer: v.optional(choice(['override', 'manual'])),
  anonymous: v.optional(flag),
  subject: v.optional(text(1024)),
  dispatch: v.optional(flag),
  broadcast: v.optional(flag),
  hidden: v.optional(targets),
  pocBox: v.optional(choice(['never', 'only'])),
  alertInfo: v.optional(link),
  callInfo: v.optional(link),
  items: v.optional(items),
});

export const emergencyKind = choice(['emergency', 'imminent-peril']);

export const emergencyStart = table({ kind: v.optional(emergencyKind), target: v.optional(target) });

export const callRejoin = table({ anonymous: v.optional(flag) });

export const callInvite = table({ targets: v.pipe(targets, v.minLength(1, 'is empty. Name a user.')) });

export const settingsChange = table({
  answerMode: v.optional(answerMode),
  barring: v.optional(flag),
  alertBarring: v.optional(flag),
  volume: v.optional(volume),
  scan: v.optional(flag),
});

export const sessionChange = table({
  codecs: v.optional(codecs),
  packing: v.optional(packing),
  modeSet: v.optional(modeSet),
  ptime: v.optional(ptime),
  speech: v.optional(flag),
  floorControl: v.optional(flag),
  queueing: v.optional(flag),
  priority: v.optional(priority),
  qoe: v.optional(qoe),
  qoeMandatory: v.optional(flag),
  discreteMedia: v.optional(flag),
  dispatcher: v.optional(flag),
});

export const alertSend = table({ target });

export const messageSend = v.pipe(
  table({ target: v.optional(target), text: v.optional(text(LARGEST_ITEM)), items: v.optional(items, []) }),
  v.check((each) => each.text !== undefined || each.items.length > 0, 'needs "text" or "items".'),
);

export type CallStart = v.InferOutput<typeof callStart>;
export type SettingsChange = v.InferOutput<typeof settingsChange>;
export type SessionChange = v.InferOutput<typeof sessionChange>;
export type MessageSend = v.InferOutput<typeof messageSend>;

export const operatorLogin = table({ username: v.optional(text()), password: v.optional(text(1024)) });

export const operatorFinish = table({ url: text(16_384) });
