import { lstatSync, writeFileSync } from 'node:fs';
import { parse } from 'node:path';
import { replaceFile } from '../../common/atomic-file.ts';
import { codeOf, UserError } from '../../common/errors.ts';
import { formatHost } from '../../common/network.ts';
import { parseRadioConfig, type RadioConfig } from '../../config/radio-config.ts';
import { isSecure } from '../../config/server-uri.ts';
import { isLoopback } from '../../config/values.ts';
import { USUAL_CLIENT, USUAL_DOMAIN, webPortFor } from '../../lab/operator/config.ts';
import { PATHS } from '../../lab/operator/context.ts';
import { Uri } from '../../sip/messages/uri.ts';
import { SIP_PORT } from '../../sip/transport/hop.ts';
import { labAuthority } from '../lab-authority.ts';
import { checkListening } from '../preflight.ts';
import { printWarning } from '../warning.ts';

/** Each but `force` and `operator` is named for the key that it fills in. */
interface InitOptions {
  readonly dialect: string;
  readonly uri: string;
  readonly proxy: string;
  readonly listen: string;
  /** The URL of an initial configuration, or true for the lab's. */
  readonly operator?: string | true;
  readonly force?: boolean;
}

/** JSON's strings are TOML's too. */
const quoted = JSON.stringify;

const ownSettings = ({ dialect, uri, proxy }: InitOptions): string => `\
[account]
# mcptt, poc2 or poc1
dialect = ${quoted(dialect)}
# The user's SIP address, and the name that others see.
uri = ${quoted(uri)}
# name = "Alice"
# From your operator. To keep it out of this file, give password_file instead.
password = "secret"
# Where every request goes. "talkburst lab" listens on 127.0.0.1:5060, and takes any user and any group.
proxy = ${quoted(proxy)}
# From your operator: the MCPTT participating function, or the PoC conference factory.
service_uri = "sip:ptt@example.org"
# "manual" lets a call ring until it is answered.
answer_mode = "auto"

# One for each talk group. The first is selected at first start.
[[channel]]
name = "Fire 1"
group = "sip:fire1@example.org"
# "prearranged" invites the members. In a "chat" group each joins, so add join = true.
type = "prearranged"
`;

/** With no URL, the operator is the lab that `--proxy` names. */
function operatorSettings({ operator, uri, proxy, dialect }: InitOptions): string {
  const { host, port } = Uri.parse(proxy);
  const labPort = webPortFor(isSecure(proxy) ? SIP_PORT : (port ?? SIP_PORT));
  const url =
    typeof operator === 'string'
      ? operator
      : `https://${formatHost(host)}:${labPort}${PATHS.initialConfiguration}`;
  const isLocal = URL.canParse(url) && isLoopback(new URL(url).hostname.replace(/^\[|\]$/g, ''));
  const { user = '', host: domain } = Uri.parse(uri);
  return `\
[account]
dialect = ${quoted(dialect)}
# Where every SIP request goes. Add uri and password if your operator gives you a SIP account.
proxy = ${quoted(proxy)}

# The radio signs in, and takes its identity, channels, contacts and rights from the network.
[operator]
# All of these come from your operator. With no file, "talkburst lab" takes any user name and any password.
initial_configuration = ${quoted(url)}
username = ${quoted(operator === true && domain !== USUAL_DOMAIN ? `${user}@${domain}` : user)}
# To keep it out of this file, give password_file instead.
password = "secret"
client_id = ${quoted(USUAL_CLIENT.id)}
redirect_uri = ${quoted(USUAL_CLIENT.redirectUri)}

[tls]
# The authority to trust, in place of the public ones.${isLocal ? " This one is the lab's." : ''}
${isLocal ? `ca = ${quoted(labAuthority().ca)}` : '# ca = "operator-ca.pem"'}
`;
}

const starter = (name: string, network: string, { listen }: InitOptions): string => `\
# A Talkburst radio. "talkburst config check FILE" shows every value in force, and docs/reference/configuration.md explains them.
# Relative paths start from this file's folder.

# Keeps the selected channel, the volume, the control token and the field log. Each radio needs its own.
state_dir = ${quoted(`${name}-state`)}
# A board's profile brings its sound devices, buttons and lights.
# board = "raspberry-pi"

${network}
# Each is an ALSA name ("arecord -L" and "aplay -L" list them), "file:PATH" or "none".
# Left out, they are the board's, or else "default". With no sound card, give
# a WAV file of speech, and a file of this radio's own for what it hears:
[audio]
# capture = "file:speech.wav"
# playback = "file:heard.wav"

# A talk button on a GPIO line. Without one, press with "talkburst ctl" or in the panel.
# [[button]]
# action = "ptt"
# chip = "gpiochip0"
# line = 17

# The control API and the panel. They are not encrypted, so keep them on loopback. Each radio needs its own port.
[control]
listen = ${quoted(listen)}
`;

/** Messages name the flag, since the user has not seen the file yet. */
async function check(text: string, warn = printWarning): Promise<RadioConfig> {
  const byFlag = (message: string): string =>
    message
      .replace(/^init, line \d+: (account\.(?=uri|proxy)|control\.)?/gm, (_, table) => (table ? '--' : ''))
      .replace(/^operator\.initial_configuration/gm, '--operator');
  try {
    const config = parseRadioConfig(text, 'init', undefined, (warning) => warn(byFlag(warning)));
    await checkListening(config.control.listen, '--listen');
    return config;
  } catch (error) {
    throw error instanceof UserError ? new UserError(byFlag(error.message)) : error;
  }
}

/** For its owner alone, since it holds a password. */
function write(file: string, text: string, force = false): void {
  try {
    const there = lstatSync(file, { throwIfNoEntry: false });
    if (there && !there.isFile())
      throw new UserError(`${file} is not a plain file.`, 'Name one, as in radio.toml.');
    if (there && force) replaceFile(file, text);
    else writeFileSync(file, text, { mode: 0o600, flag: 'wx' });
  } catch (error) {
    const code = codeOf(error);
    if (!code) throw error;
    throw code === 'EEXIST'
      ? new UserError(`${file} exists already.`, 'Name another file, or add --force to replace it.')
      : new UserError(
          `${file} cannot be written (${code}).`,
          'Name a file in a folder that exists and is writable.',
        );
  }
}

export async function init(file: string, options: InitOptions): Promise<void> {
  const name = file === '-' ? 'radio' : parse(file).name;
  let text = starter(name, ownSettings(options), options);
  const { proxy, uri } = (await check(text)).account;
  if (options.operator !== undefined) {
    text = starter(name, operatorSettings({ ...options, proxy, uri }), options);
    await check(text, () => {});
  }
  // An unquoted ";transport=tls" never gets here: the shell takes it for the next command.
  if (!isSecure(proxy) && !proxy.includes('transport=') && !isLoopback(Uri.parse(proxy).host))
    printWarning(
      `--proxy names no transport, so nothing is encrypted. For TLS, write it in quotes: --proxy '${proxy};transport=tls'`,
    );
  if (file === '-') {
    process.stdout.write(text);
    return;
  }
  write(file, text, options.force);
  console.log(`Wrote ${file}. With your server's details in it, or "talkburst lab" running:`);
  console.log(`  talkburst doctor -c ${file}\n  talkburst run -c ${file}`);
}
