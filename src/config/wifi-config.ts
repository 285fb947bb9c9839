import { pbkdf2Sync } from 'node:crypto';
import * as v from 'valibot';
import { flag, list, table, text } from '../common/schema.ts';
import { reviewLookalikes, reviewSecret } from './secrets.ts';
import { errorIf, type Finding, warningIf } from './toml.ts';
import { hintsFor } from './values.ts';

/** The `[wifi]` table of a provisioning file. It is for the image, and the client never sees it. */

const optional = v.optional;

const network = table(
  {
    ssid: text(32),
    password: optional(
      v.pipe(
        v.string('must be text. Put it in quotes.'),
        v.regex(/^([\x20-\x7e]{8,63}|[\da-f]{64})$/i, 'must be 8 to 63 ASCII characters, or 64 hex digits.'),
      ),
    ),
    hidden: optional(flag, false),
  },
  new Map([
    ...hintsFor('psk key passphrase', 'Did you mean "password"?'),
    ...hintsFor('name', 'Did you mean "ssid"?'),
    ...hintsFor(
      'security key_mgmt encryption eap identity username',
      'A network with a password uses WPA2-Personal, and no other kind is offered.',
    ),
  ]),
);

/** Codes that the locale data has, but that are no country of ISO 3166-1. */
const NO_COUNTRY = /^(AC|CP|CQ|DG|EA|EU|EZ|IC|QO|TA|UN|XA|XB|ZZ)$/;

const countryName = (code: string): string | undefined =>
  new Intl.DisplayNames('en', { type: 'region', fallback: 'none' }).of(code);

/** The kernel takes a code that it does not know for "anywhere", and then keeps off many channels without a word. */
const country = v.pipe(
  text(1024),
  v.rawTransform(({ dataset, addIssue, NEVER }) => {
    const code = dataset.value.trim().toUpperCase();
    const region = /^[A-Z]{2}$/.test(code) ? new Intl.Locale('und', { region: code }).region : undefined;
    const name = region && !NO_COUNTRY.test(region) ? countryName(region) : undefined;
    if (name && region === code) return code;
    addIssue({
      message: name
        ? `is not a code of ISO 3166. Write "${region}" for ${name}.`
        : 'must be the two letters of ISO 3166 for the country whose radio rules apply, such as "DE", "GB" or "US".',
    });
    return NEVER;
  }),
);

export const wifiSchema = table({
  wifi: optional(
    table(
      {
        country,
        network: v.pipe(
          list(network, 64, '[[wifi.network]]'),
          v.minLength(1, 'is empty. Add a [[wifi.network]].'),
        ),
      },
      new Map(hintsFor('ssid password hidden', 'Move it under a [[wifi.network]].')),
    ),
  ),
});

type Wifi = v.InferOutput<typeof wifiSchema>['wifi'];

export const reviewWifi = (wifi: Wifi): Finding[] =>
  (wifi?.network ?? []).flatMap(({ ssid, password }, index, all) => {
    const at = ['wifi', 'network', index];
    const elsewhere = all.some((other) => other.ssid === ssid && other.password);
    return [
      ...reviewLookalikes(ssid, [...at, 'ssid']),
      ...reviewSecret(password, [...at, 'password']),
      ...errorIf(
        !password && elsewhere,
        at,
        'has no password, though another entry of that name has. Remove it.',
      ),
      ...warningIf(
        !password,
        at,
        'has no password, so the radio joins it unencrypted. Add one, unless it is an open network.',
      ),
      ...warningIf(
        ssid !== ssid.trim(),
        [...at, 'ssid'],
        'starts or ends with a space. Remove it, unless it is meant.',
      ),
    ];
  });

/** IEEE 802.11 annex J.4. With the key and the name in hex, nothing needs quoting. */
const keyOf = (ssid: string, password: string): string =>
  password.length === 64 ? password : pbkdf2Sync(password, ssid, 4096, 32, 'sha1').toString('hex');

/** What wpa_supplicant is to read, or undefined without a `[wifi]`. Earlier networks are preferred. */
export function supplicantConfig(wifi: Wifi): string | undefined {
  if (!wifi) return undefined;
  const blocks = wifi.network.map(({ ssid, password, hidden }, index) => {
    const settings = [
      `ssid=${Buffer.from(ssid).toString('hex')}`,
      `scan_ssid=${Number(hidden)}`,
      `priority=${wifi.network.length - index}`,
      ...(password
        ? ['key_mgmt=WPA-PSK WPA-PSK-SHA256', 'proto=RSN', `psk=${keyOf(ssid, password)}`]
        : ['key_mgmt=NONE']),
    ];
    return `network={\n${settings.map((setting) => `\t${setting}\n`).join('')}}\n`;
  });
  return `country=${wifi.country}\npmf=1\n${blocks.join('')}`;
}
