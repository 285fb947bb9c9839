import * as v from 'valibot';
import { choice, flag, parsed, table, text } from '../common/schema.ts';
import { isSecure } from './server-uri.ts';
import { errorIf, type Finding, warningIf } from './toml.ts';
import { hintsFor, path } from './values.ts';

const optional = v.optional;

export const IPSEC_SOCKET = '/run/talkburst-ipsec/socket';

/** As operators write them: in either case, with or without "0x" and separators. */
const key = parsed(
  (typed) => /^[\da-f]{32}$/.exec(typed.toLowerCase().replace(/^0x|[\s:-]/g, ''))?.[0],
  'must be 32 hexadecimal digits. Copy it again from what the operator gave you.',
);

/** A subscriber's long-term secrets, in a radio or in the lab. */
export const subscriberKeys = { k: optional(key), opc: optional(key), op: optional(key) };

export const simTable = table(
  {
    source: optional(choice(['file', 'modem', 'pcsc']), 'file'),
    ...subscriberKeys,
    device: optional(path),
    reader: optional(text()),
    pin: optional(v.pipe(text(), v.regex(/^\d{4,8}$/, 'must be 4 to 8 digits.'))),
    find_proxy: optional(flag, false),
    ipsec: optional(choice(['off', 'optional', 'required']), 'off'),
    ipsec_socket: optional(path),
    access_network: optional(
      v.pipe(
        text(),
        v.regex(
          /^[\w.-]+( ?; ?[\w.-]+(=[\w.:-]+)?)*$/,
          'is not a kind of access with parameters. Write it as "IEEE-802.11" or "3GPP-E-UTRAN-TDD;utran-cell-id-3gpp=0010100010000001".',
        ),
      ),
    ),
  },
  new Map([
    ...hintsFor('ki key', 'Did you mean "k"?'),
    ...hintsFor('impi imsi username', 'The private identity is account.username, unless a card gives it.'),
    ...hintsFor('port tty', 'Did you mean "device"?'),
    ...hintsFor('amf sqn', 'is not needed: the network gives it in each challenge. Remove it.'),
  ]),
);

export type SimConfig = v.InferOutput<typeof simTable>;

type Keys = Pick<SimConfig, keyof typeof subscriberKeys>;

/** @param at the path of their table */
export const reviewKeys = ({ k, op, opc }: Keys, at: Finding['path']): Finding[] => [
  ...errorIf(!k && (op || opc), [...at, 'k'], 'is missing. Add the subscriber key.'),
  ...errorIf(k && !op && !opc, [...at, 'opc'], 'is missing. Add it, or the "op" that it is derived from.'),
  ...errorIf(op && opc, [...at, 'op'], 'cannot stand beside opc. Remove one.'),
];

const KEYS_OF_SOURCE = {
  file: ['k', 'op', 'opc'],
  modem: ['device', 'pin', 'find_proxy'],
  pcsc: ['reader', 'pin', 'find_proxy'],
} as const;

export function reviewSim(
  sim: SimConfig | undefined,
  account: { proxy: string; username?: string },
): Finding[] {
  if (!sim) return [];
  const { source, ipsec } = sim;
  const used: readonly string[] = KEYS_OF_SOURCE[source];
  const unused = [...new Set(Object.values(KEYS_OF_SOURCE).flat())].filter((name) => !used.includes(name));
  return [
    ...unused.flatMap((name) =>
      errorIf(
        sim[name],
        `sim.${name}`,
        `is not used with sim.source = "${source}". Change that, or remove this.`,
      ),
    ),
    ...(source === 'file' ? reviewKeys(sim, ['sim']) : []),
    ...errorIf(
      source === 'file' && !sim.k && !sim.op && !sim.opc,
      'sim.k',
      'is missing. Add it and sim.opc, or set sim.source to "modem" or "pcsc".',
    ),
    ...errorIf(
      source === 'modem' && !sim.device,
      'sim.device',
      `is missing. Add the modem's AT port, such as "/dev/ttyUSB2".`,
    ),
    ...warningIf(
      source !== 'file' && account.username,
      'account.username',
      'is not used, since the card gives the private identity. Remove it.',
    ),
    ...errorIf(
      ipsec !== 'off' && isSecure(account.proxy),
      'sim.ipsec',
      'cannot be used with a TLS proxy. Set it to "off", or take TLS out of account.proxy.',
    ),
    ...warningIf(
      ipsec === 'off' && sim.ipsec_socket,
      'sim.ipsec_socket',
      'has no effect while sim.ipsec is "off". Set that to "required", or remove this.',
    ),
  ];
}
