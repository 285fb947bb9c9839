import { existsSync, statSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { Writable } from 'node:stream';
import { Failure, UserError } from '../../common/errors.ts';
import { silentLog } from '../../common/log.ts';
import { printable } from '../../common/printable.ts';
import { loadRadioConfig, type RadioConfig } from '../../config/radio-config.ts';
import { RpcError } from '../../control/client.ts';
import { RefusedError } from '../../dialect/refusal.ts';
import type { OperatorPort } from '../../radio/operator.ts';
import { signInAtRest } from '../../station/operator/at-rest.ts';
import { systemPlatform } from '../../station/platform.ts';
import { connect, locate, NoRadio, USUAL_CONFIG } from './ctl.ts';

interface LoginOptions {
  readonly config?: string;
  readonly url?: string;
  readonly token?: string;
  readonly username?: string;
  readonly out?: boolean;
  readonly json?: boolean;
}

type SignInSteps = Pick<OperatorPort, 'logIn' | 'begin' | 'finish' | 'logOut'> & {
  close(): Promise<unknown>;
};

/** One line of standard input. At a terminal, a secret is not shown as it is typed. */
async function ask(prompt: string, secret = false): Promise<string> {
  const { stdin, stderr } = process;
  const hidden = secret && stdin.isTTY;
  const output = hidden ? new Writable({ write: (_data, _encoding, done) => done() }) : undefined;
  stderr.write(prompt);
  const lines = createInterface({ input: stdin, output, terminal: hidden });
  const { value = '' } = await lines[Symbol.asyncIterator]().next();
  lines.close();
  if (hidden || !stdin.isTTY) stderr.write('\n');
  if (value.trim() === '')
    throw new UserError('Nothing was entered, so nobody is signed in.', 'Run it again.');
  return value;
}

async function runningRadio(options: LoginOptions): Promise<SignInSteps> {
  const { url, token } = locate(options);
  const connection = await connect(url, token);
  const call = <Result>(method: string, params?: object) =>
    connection.call(`operator.${method}`, params) as Promise<Result>;
  return {
    logIn: (login) => call('login', login),
    begin: () => call('begin'),
    finish: (ended) => call('finish', { url: ended }),
    logOut: () => call('logout'),
    close: () => {
      connection.close();
      return connection.closed;
    },
  };
}

/** Stores the sign-in where the radio will find it when it starts. */
function stoppedRadio(config: RadioConfig): SignInSteps {
  const { operator, state_dir: folder } = config;
  if (!operator) throw new UserError('This radio signs in nowhere.', 'Add an [operator] table.');
  if (existsSync(folder) && statSync(folder).uid !== process.getuid?.())
    throw new Failure(
      `No radio answers, and ${folder} belongs to another user. Start the radio, or be that user.`,
    );
  console.error('No radio answers, so this takes effect at its next start.');
  return signInAtRest({ ...config, operator }, systemPlatform(silentLog));
}

async function open(options: LoginOptions): Promise<SignInSteps> {
  const file = options.config ?? (existsSync(USUAL_CONFIG) ? USUAL_CONFIG : undefined);
  const config = file === undefined || options.url ? undefined : loadRadioConfig(file);
  if (config?.control.listen === 'none') return stoppedRadio(config);
  try {
    return await runningRadio(options);
  } catch (error) {
    if (error instanceof NoRadio && config) return stoppedRadio(config);
    throw error;
  }
}

async function signIn(radio: SignInSteps, { username, json }: LoginOptions): Promise<{ user: string }> {
  if (username !== undefined) return radio.logIn({ username, password: await ask('Password: ', true) });
  const { url } = await radio.begin();
  console.error('Open this address in a browser on any device, and sign in:');
  console.log(json ? JSON.stringify({ url }) : url);
  return radio.finish(await ask('The browser ends at a page that may not load. Paste its address here: '));
}

export async function login(options: LoginOptions): Promise<void> {
  const radio = await open(options);
  try {
    const { user } = options.out
      ? await radio.logOut().then(() => ({ user: null }))
      : await signIn(radio, options);
    const said = user === null ? 'Signed out.' : `Signed in as ${printable(user)}.`;
    console.log(options.json ? JSON.stringify({ user }) : said);
  } catch (error) {
    if (error instanceof RpcError && error.code === -32_602) throw new UserError(error.message);
    throw error instanceof RpcError || error instanceof RefusedError ? new Failure(error.message) : error;
  } finally {
    await radio.close();
  }
}
