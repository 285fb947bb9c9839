import { pbkdf2Sync } from 'node:crypto';
import * as v from 'valibot';
import { flag, list, parsed, table, text } from '../common/schema.ts';
import { readToml } from './toml.ts';

/** The `[wifi]` table of a provisioning file. It is for the image, and the client never sees it. */

const optional = v.optional;

const network = table({
  ssid: text(32),
  password: optional(
    v.pipe(
      v.string('must be text. Put it in quotes.'),
      v.regex(/^([\x20-\x7e]{8,63}|[\da-f]{64})$/i, 'must be 8 to 63 ASCII characters, or 64 hex digits.'),
    ),
  ),
  hidden: optional(flag, false),
});

export const wifiSchema = table({
  wifi: optional(
    table({
      country: parsed(
        (code) => (/^[a-z]{2}$/i.test(code) ? code.toUpperCase() : undefined),
        'must be the two letters of the country whose radio rules apply, such as "DE".',
      ),
      network: v.pipe(
        list(network, 64, '[[wifi.network]]'),
        v.minLength(1, 'is empty. Add a [[wifi.network]].'),
      ),
    }),
  ),
});

/** Each part keeps its lines where they were, so that a complaint names the line of the whole file. */
export function splitWifi(toml: string): { radio: string; wifi: string } {
  const radio: string[] = [];
  const wifi: string[] = [];
  let inWifi = false;
  for (const line of toml.split('\n')) {
    const header = /^\s*\[\[?\s*([a-z_]+)\s*[.\]]/.exec(line);
    if (header) inWifi = header[1] === 'wifi';
    radio.push(inWifi ? '' : line);
    wifi.push(inWifi ? line : '');
  }
  return { radio: radio.join('\n'), wifi: wifi.join('\n') };
}

/** IEEE 802.11 annex J.4. With the key and the name in hex, nothing needs quoting. */
const keyOf = (ssid: string, password: string): string =>
  password.length === 64 ? password : pbkdf2Sync(password, ssid, 4096, 32, 'sha1').toString('hex');

/** What wpa_supplicant is to read, or undefined without a `[wifi]`. Earlier networks are preferred. */
export function supplicantConfig(toml: string, file: string): string | undefined {
  const { wifi } = readToml(toml, file, wifiSchema, () => []);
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
