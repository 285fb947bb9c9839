import { once } from 'node:events';
import { existsSync, writeFileSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { codeOf, Failure, messageOf, UserError } from '../../common/errors.ts';
import { stopSignal } from '../../common/stop-signal.ts';
import { loadRadioConfig, usualStateDir } from '../../config/radio-config.ts';
import { pageLink } from '../../control/authorisation.ts';
import { ControlConnection, controlUrl, RpcError } from '../../control/client.ts';
import { storedToken } from '../../station/control-token.ts';

interface CtlOptions {
  readonly config?: string;
  readonly url?: string;
  readonly token?: string;
  readonly hold?: string;
  readonly save?: string;
  readonly json?: boolean;
}

/** As far as can be told, the radio is not running. */
export class NoRadio extends Failure {}

export const USUAL_CONFIG = '/etc/talkburst/config.toml';
const USAGE_ERRORS = [-32_601, -32_602];

export function locate(options: CtlOptions): { url: string; token: string } {
  const file = options.config ?? (existsSync(USUAL_CONFIG) ? USUAL_CONFIG : undefined);
  const config = file === undefined ? undefined : loadRadioConfig(file);
  if (!options.url && config?.control.listen === 'none') {
    throw new UserError(`${file} turns the control API off.`, 'Set control.listen, and restart the radio.');
  }
  const url = options.url ?? controlUrl(config?.control.listen ?? '127.0.0.1:8700');
  const token = options.token ?? config?.control.token ?? storedToken(config?.state_dir ?? usualStateDir());
  if (!token && config && !options.url)
    throw new NoRadio(
      `No control token can be read in ${config.state_dir}. Start the radio with "talkburst run", or be its user.`,
    );
  if (!token)
    throw new UserError(
      'No control token was found.',
      "Give the radio's file with --config, or set TALKBURST_TOKEN.",
    );
  if (!/^[\x21-\x7e]+$/.test(token))
    throw new UserError('The token has a space or a character that no token has.', 'Copy it again.');
  return { url, token };
}

export async function connect(url: string, token: string): Promise<ControlConnection> {
  try {
    return await ControlConnection.open(url, token);
  } catch (error) {
    if (error instanceof SyntaxError)
      throw new UserError('--url is not a URL.', 'Write it as ws://127.0.0.1:8700/rpc.');
    if (/\b401\b/.test(messageOf(error)))
      throw new Failure(`The radio at ${url} refused the token. Give its file with --config.`);
    throw new NoRadio(
      `No radio answers at ${url} (${codeOf(error) ?? messageOf(error)}). Start it with "talkburst run".`,
    );
  }
}

function parseParams(json: string | undefined): unknown {
  try {
    return json === undefined ? undefined : JSON.parse(json);
  } catch {
    throw new UserError(
      'The parameters are not JSON.',
      `Quote them for the shell, as in '{"name": "Fire 1"}'.`,
    );
  }
}

async function watch(connection: ControlConnection): Promise<void> {
  const print = (method: string, params: unknown): void => console.log(JSON.stringify({ method, params }));
  const stopped = stopSignal();
  connection.onNotification = print;
  print('status', await connection.call('status'));
  await Promise.race([stopped, connection.closed]);
}

/** A press ends with its connection, so this one has to stay for as long as the user talks. */
async function hold(connection: ControlConnection, seconds: number | undefined): Promise<void> {
  if (seconds === undefined && !process.stdin.isTTY) {
    console.error('The press ends with this command. Use --hold SECONDS to talk for a while.');
    return;
  }
  connection.onNotification = (method, params) =>
    method === 'status' || console.error(method, JSON.stringify(params));
  if (seconds === undefined) console.error('Pressed. Enter lets go.');
  await Promise.race([
    seconds === undefined ? once(process.stdin, 'data') : delay(1000 * seconds),
    stopSignal(),
    connection.closed,
  ]);
}

function save(file: string, result: unknown, json = false): void {
  const bytes = Buffer.from((result as { base64: string }).base64, 'base64');
  try {
    // It still tells who talked to whom, and from where.
    writeFileSync(file, bytes, { mode: 0o600 });
  } catch (error) {
    throw new UserError(`${file} cannot be written (${codeOf(error)}).`, 'Choose another with --save.');
  }
  console.log(
    json ? JSON.stringify({ file, bytes: bytes.length }) : `Saved ${bytes.length} bytes in ${file}.`,
  );
}

const showLink = (url: string, json = false): void => console.log(json ? JSON.stringify({ url }) : url);

export async function ctl(method: string, json: string | undefined, options: CtlOptions): Promise<void> {
  const params = parseParams(json);
  const seconds = options.hold === undefined ? undefined : Number(options.hold);
  if (seconds !== undefined && !(seconds > 0 && seconds <= 3600 && method === 'ptt.press')) {
    throw new UserError(
      '--hold takes up to 3600 seconds, and goes with ptt.press.',
      'Write: ctl ptt.press --hold 3',
    );
  }
  if (options.save !== undefined && method !== 'trace.pcap')
    throw new UserError('--save goes with trace.pcap.', 'Write: ctl trace.pcap --save radio.pcap');
  const { url, token } = locate(options);
  const connection = await connect(url, token);
  try {
    if (method === 'watch') await watch(connection);
    else if (method === 'panel') showLink(pageLink(new URL(url).host, token), options.json);
    else if (options.save !== undefined)
      save(options.save, await connection.call(method, params), options.json);
    else console.log(JSON.stringify(await connection.call(method, params), null, 2));
    if (method === 'ptt.press') await hold(connection, seconds);
  } catch (error) {
    if (!(error instanceof RpcError)) throw error;
    throw USAGE_ERRORS.includes(error.code) ? new UserError(error.message) : new Failure(error.message);
  } finally {
    connection.close();
    await connection.closed;
  }
}
