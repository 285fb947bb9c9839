import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'smol-toml';
import { authority } from './certificates.ts';
import { control, scratch, start, TOKEN } from './processes.ts';

export const PASSWORD = 'correct-horse-9071';

let made: { ca: string; certificate: string; key: string } | undefined;

/** An authority, and its certificate for 127.0.0.1. */
export function loopbackTls() {
  if (!made) {
    const { ca, issue } = authority();
    made = { ca, ...issue('IP:127.0.0.1') };
  }
  return made;
}

/** The built lab, with its web side. */
export async function startOperatorLab(tables = {}) {
  const { certificate, key } = loopbackTls();
  const file = join(scratch(), 'lab.toml');
  const usual = {
    operator: {},
    any_user: { sign_in_password: PASSWORD },
    tls: { listen: '127.0.0.1:0', certificate, key },
  };
  writeFileSync(file, stringify({ ...usual, ...tables }));
  const lab = start(['lab', '--config', file, '--listen', '127.0.0.1:0', '--json']);
  const { uri, operator } = JSON.parse(await lab.printed(/^(\{"uri".*)\n/m));
  return { ...lab, proxy: uri, initial: operator.initial_configuration };
}

/** Writes the file of a radio that signs in as Alice. Each table of `changes` is laid over the usual one. */
export function operatedConfig({ proxy, initial }, changes = {}, folder = scratch()) {
  const file = join(folder, 'radio.toml');
  const tables = {
    state_dir: 'state',
    log: { level: 'debug' },
    audio: { capture: 'none', playback: 'none', tones: false },
    control: { listen: '127.0.0.1:0', token: TOKEN },
    tls: { ca: loopbackTls().ca },
    ...changes,
    account: { proxy, ...changes.account },
    operator: {
      initial_configuration: initial,
      username: 'alice',
      password: PASSWORD,
      client_id: 'radio',
      ...changes.operator,
    },
  };
  writeFileSync(file, stringify(tables));
  return {
    file,
    folder,
    /** The text of each file in the state folder, by name. */
    stored: () =>
      Object.fromEntries(
        readdirSync(join(folder, 'state'), { recursive: true, withFileTypes: true })
          .filter((entry) => entry.isFile())
          .map((entry) => [entry.name, readFileSync(join(entry.parentPath, entry.name), 'latin1')]),
      ),
  };
}

/** Runs the built radio, and connects to it. */
export async function runOperated(config, options = {}) {
  const radio = start(['run', '--config', config.file], options);
  const url = await radio.printed(/"url":"(ws:[^"]+)"/);
  const cutPower = () => radio.child.kill('SIGKILL') && radio.exited;
  return { ...config, ...radio, ...(await control(url)), url, cutPower };
}
