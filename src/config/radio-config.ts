import { homedir, hostname } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { UserError } from '../common/errors.ts';
import { type Board, loadBoard, locateBoard, mergeWiring } from './board.ts';
import { placeOperator } from './operator.ts';
import { radioSchema, reviewCombinations, type Written } from './radio-schema.ts';
import { reviewSecurity } from './radio-security.ts';
import { readText, type Warn } from './text-file.ts';
import { isPem, placeTls } from './tls.ts';
import type { Document, Finding } from './toml.ts';
import { readToml, valueAt } from './toml.ts';
import { pathFrom } from './values.ts';

export type RadioConfig = ReturnType<typeof complete>;

export const usualStateDir = (): string =>
  process.env.STATE_DIRECTORY?.split(':')[0] ||
  (process.getuid?.() === 0
    ? '/var/lib/talkburst'
    : join(process.env.XDG_STATE_HOME || join(homedir(), '.local/state'), 'talkburst'));

/** Stands for an address that the file leaves to the operator, until that has given it. */
export const NOT_KNOWN = 'sip:unknown@unknown.invalid';

/** What to call a radio in a report. */
export const labelOf = ({ account: { uri }, operator }: RadioConfig): string =>
  uri === NOT_KNOWN ? (operator?.username ?? hostname()) : uri;

export const isAlsa = (device: string): boolean => device !== 'none' && !device.startsWith('file:');

/** The path in a sound device that is written as `file:PATH`. */
export const soundFileOf = (device: string): string | undefined => /^\s*file:(.+)/i.exec(device)?.[1]?.trim();

/** Fills in what depends on the dialect, and makes paths absolute. */
function complete(written: Written, document: Document, folder: string, board?: Board) {
  const { account, mcptt, operator } = written;
  // With a card, the MCPTT ID stands for the user until the network has listed their identities.
  const standIn = !operator && account.mcptt_id?.startsWith('sip:') ? account.mcptt_id : NOT_KNOWN;
  const user = { ...account, uri: account.uri ?? standIn, service_uri: account.service_uri ?? NOT_KNOWN };
  const audio = { capture: 'default', playback: 'default', ...board?.audio, ...written.audio };
  const isMcptt = user.dialect === 'mcptt';
  const at = (file: string): string => pathFrom(folder, file);
  const device = (name: string): string =>
    /^file:./.test(name) ? `file:${at(name.slice('file:'.length))}` : name;
  return {
    ...written,
    ...mergeWiring(written, board),
    state_dir: at(written.state_dir ?? usualStateDir()),
    channel: written.channel.map((each) =>
      each.announcement ? { ...each, announcement: at(each.announcement) } : each,
    ),
    account: {
      ...user,
      // TS 24.229 5.1.1.2.1
      register_seconds:
        written.sim && valueAt(document, 'account.register_seconds') === undefined
          ? 600_000
          : user.register_seconds,
      mcptt_id: user.mcptt_id ?? user.uri,
      ice: user.ice ?? operator !== undefined,
      password_file: user.password_file && at(user.password_file),
      access_token_file: user.access_token_file && at(user.access_token_file),
    },
    operator: operator && placeOperator(operator, document, at),
    sim: written.sim && {
      ...written.sim,
      device: written.sim.device && at(written.sim.device),
      ipsec_socket: written.sim.ipsec_socket && at(written.sim.ipsec_socket),
    },
    tls: placeTls(written.tls, at),
    audio: {
      ...audio,
      capture: device(audio.capture),
      playback: device(audio.playback),
      // A file is for received speech alone.
      tones: audio.tones ?? isAlsa(audio.playback),
      codecs: audio.codecs ?? (isMcptt ? (['AMR-WB', 'AMR'] as const) : (['AMR', 'AMR-WB'] as const)),
      packing: audio.packing ?? (isMcptt ? 'bandwidth-efficient' : 'octet-aligned'),
      ptime: audio.ptime ?? (isMcptt ? 20 : 160),
    },
    mcptt: { ...mcptt, session_uri: mcptt.session_uri ?? user.service_uri },
  };
}

/** Finds the mistakes that no single key shows. */
export const reviewRadio = (written: Written, document: Document): Finding[] => [
  ...reviewSecurity(written, document),
  ...reviewCombinations(written),
];

/**
 * @param file names it in messages, and is where relative paths start from
 * @param boardName takes the place of the file's own `board`
 */
export function parseRadioConfig(toml: string, file: string, boardName?: string, warn?: Warn): RadioConfig {
  let document: Document = {};
  const review: typeof reviewRadio = (value, asWritten) => {
    document = asWritten;
    return reviewRadio(value, asWritten);
  };
  const written = readToml(toml, file, radioSchema, review, warn);
  const folder = dirname(resolve(file));
  const board = boardName ? locateBoard(boardName, '.') : written.board && locateBoard(written.board, folder);
  const config = complete(
    { ...written, board },
    document,
    folder,
    board ? loadBoard(board, warn) : undefined,
  );
  const heard = soundFileOf(config.audio.playback);
  const { account, tls, audio } = config;
  const inputs = [
    resolve(file),
    board,
    soundFileOf(audio.capture),
    account.password_file,
    account.access_token_file,
    config.operator?.password_file,
    config.operator?.initial_configuration,
    ...Object.values(tls),
    ...config.channel.map(({ announcement }) => announcement),
  ];
  if (heard && inputs.includes(heard))
    throw new UserError(
      `${file}: audio.playback would overwrite ${heard}, which the radio reads.`,
      'Give it a file of its own.',
    );
  return config;
}

export const loadRadioConfig = (file: string, board?: string, warn?: Warn): RadioConfig =>
  parseRadioConfig(readText(file, warn), file, board, warn);

export function masked(config: RadioConfig): RadioConfig {
  const mask = (secret: string | undefined): string | undefined => secret && '********';
  const { account, tls, operator, sim } = config;
  // Any of the three may be text that has a private key in it.
  const maskKey = (value?: string): string | undefined =>
    value && /-----BEGIN (?!CERTIFICATE-)/.test(value) ? mask(value) : value;
  return {
    ...config,
    account: { ...account, password: mask(account.password), access_token: mask(account.access_token) },
    operator: operator && {
      ...operator,
      password: mask(operator.password),
      client_secret: mask(operator.client_secret),
    },
    tls: {
      ...tls,
      ca: maskKey(tls.ca),
      certificate: maskKey(tls.certificate),
      key: tls.key && isPem(tls.key) ? mask(tls.key) : tls.key,
      passphrase: mask(tls.passphrase),
    },
    sim: sim && { ...sim, k: mask(sim.k), op: mask(sim.op), opc: mask(sim.opc), pin: mask(sim.pin) },
    control: { ...config.control, token: mask(config.control.token) },
  };
}
