import { createHash } from 'node:crypto';
import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { basename, dirname, isAbsolute, resolve } from 'node:path';
import { stringify } from 'smol-toml';
import { messageOf, UserError } from '../../common/errors.ts';
import { table } from '../../common/schema.ts';
import { announcementKey, checkAnnouncement } from '../../config/announcements.ts';
import { isProfilePath, loadBoard, locateBoard, mergeWiring } from '../../config/board.ts';
import { holdsKey, isDer, pemOf } from '../../config/certificates/contents.ts';
import { isUrl, isXml } from '../../config/operator.ts';
import { parseRadioConfig, type RadioConfig, reviewRadio, soundFileOf } from '../../config/radio-config.ts';
import { radioKeys, type Written } from '../../config/radio-schema.ts';
import { readSecret } from '../../config/secrets.ts';
import { decodeText, LARGEST_FILE, readBytes, readText, type Warn } from '../../config/text-file.ts';
import { isPem } from '../../config/tls.ts';
import { type Document, errorIf, type Finding, parseToml, readToml, warningIf } from '../../config/toml.ts';
import { isLoopback, pathFrom, readEndpoint } from '../../config/values.ts';
import { reviewWifi, supplicantConfig, wifiSchema } from '../../config/wifi-config.ts';
import { checkWav } from '../../device/wav.ts';
import { Uri } from '../../sip/messages/uri.ts';
import { checkCredentials, checkRecording } from '../preflight.ts';

/**
 * Turns a provisioning file, and the files that it names beside it, into what a radio keeps. The image hands the
 * client one file, so all that is text goes into that one.
 */

/** The one folder that the image's sandbox lets the client write to. */
const STATE_DIR = '/var/lib/talkburst';
/** A file there may be part of the image, and so absent from the machine that checks. */
const OF_THE_IMAGE = /^\/(etc|opt|run|usr|var)\//;
export const RECORDINGS = 'recordings';

export interface Gathered {
  /** The text of a configuration that needs no file from the folder of the source. */
  readonly toml: string;
  readonly config: RadioConfig;
  readonly wifi: string | undefined;
  /** By the name that each gets in the folder of recordings. */
  readonly recordings: ReadonlyMap<string, Buffer>;
  /** The paths of the files that were taken in. */
  readonly taken: readonly string[];
  /** Those of them that hold a secret and lie in the folder of the source. */
  readonly secrets: readonly string[];
}

/** What the parser takes, but would keep the client from working inside the image. */
function reviewForImage({ state_dir, audio, control, account, sim }: Written): Finding[] {
  const recording = soundFileOf(audio.playback ?? '');
  const endpoint = readEndpoint(control.listen);
  const isPrivileged = (port = 0): boolean => port > 0 && port < 1024;
  const lowPort = 'has a port that the client may not open on a flashed radio. Choose one from 1024 up.';
  const ownState = state_dir !== undefined && resolve('/', state_dir) !== STATE_DIR;
  return [
    ...errorIf(
      ownState && isAbsolute(state_dir),
      'state_dir',
      `must be ${STATE_DIR} on a flashed radio. Leave it out.`,
    ),
    ...warningIf(
      ownState,
      'state_dir',
      `is left out, since a flashed radio keeps its state in ${STATE_DIR}.`,
    ),
    ...errorIf(
      recording !== undefined && dirname(recording) !== STATE_DIR,
      'audio.playback',
      `can be a file only in ${STATE_DIR}. Name a sound device.`,
    ),
    ...errorIf(
      endpoint && !isLoopback(endpoint.address) && !['0.0.0.0', '::'].includes(endpoint.address),
      'control.listen',
      'would keep the radio from starting whenever it lacks that address. Use 127.0.0.1, or 0.0.0.0 for every address.',
    ),
    ...errorIf(isPrivileged(endpoint?.port), 'control.listen', lowPort),
    ...warningIf(
      sim?.source === 'pcsc',
      'sim.source',
      'needs pcscd, which the image lacks unless its maker has added it.',
    ),
    ...errorIf(isPrivileged(account.local_port), 'account.local_port', lowPort),
    ...warningIf(
      /(^|\.)example\.(org|com|net)$/i.test(Uri.parse(account.proxy).host),
      'account.proxy',
      "is still the example's placeholder. Put your operator's server there.",
    ),
  ];
}

const schema = table({ ...radioKeys, ...wifiSchema.pipe[1].entries });

const isWithin = (folder: string, path: string): boolean => path.startsWith(`${folder}/`);

/** Replaces each name of a file in the document by what the file holds. */
class Gatherer {
  readonly recordings = new Map<string, Buffer>();
  readonly taken = new Set<string>();
  readonly secrets = new Set<string>();
  /** A file of the image cannot be checked here. */
  incomplete = false;
  readonly #folder: string;
  readonly #into: string | undefined;
  readonly #warn: Warn;

  constructor(folder: string, into: string | undefined, warn: Warn) {
    this.#folder = folder;
    this.#into = into;
    this.#warn = warn;
  }

  profile(document: Document, written: Written): void {
    if (!written.board || !isProfilePath(written.board)) return;
    this.#take('board', written.board, (path) => {
      const board = loadBoard(locateBoard(path, this.#folder), this.#warn);
      Object.assign(document, mergeWiring(written, board), {
        audio: { ...board.audio, ...Object(document.audio) },
      });
      document.board = undefined;
    });
  }

  /** The value goes under `key`, in place of `key_file`. */
  secret(document: Document, name: string, key: string): void {
    const entries = Object(document[name]);
    const fileKey = `${name}.${key}_file`;
    const path = this.#take(fileKey, entries[`${key}_file`], (path) => {
      entries[key] = readSecret(path, fileKey, this.#warn);
      entries[`${key}_file`] = undefined;
    });
    if (path) this.#noteSecret(path);
  }

  /** Byte for byte, so that nothing in a file that is then erased is lost. */
  certificate(document: Document, key: string): void {
    const tls = Object(document.tls);
    const path = this.#take(`tls.${key}`, isPem(tls[key] ?? '') ? undefined : tls[key], (path) => {
      const bytes = readBytes(path);
      const text = decodeText(bytes);
      tls[key] =
        !isDer(bytes) && isPem(text)
          ? text
          : pemOf('DER', isDer(bytes) ? bytes : Buffer.from(text, 'base64'));
    });
    if (path && holdsKey(tls[key])) this.#noteSecret(path);
  }

  initialConfiguration(document: Document): void {
    const operator = Object(document.operator);
    const source: string | undefined = operator.initial_configuration?.trim();
    const file = source && !isUrl(source) && !isXml(source) ? source : undefined;
    this.#take('operator.initial_configuration', file, (path) => {
      operator.initial_configuration = readText(path);
      if (!isXml(operator.initial_configuration))
        throw new UserError(`${basename(path)} is not XML.`, 'Ask the operator for the file again.');
    });
  }

  /** Named by its content, so that a new one never changes what the settings in force refer to. */
  recording(
    key: string,
    written: string | undefined,
    check: (path: string) => void = checkWav,
  ): string | undefined {
    let kept: string | undefined;
    this.#take(key, written, (path) => {
      check(path);
      const bytes = readFileSync(path);
      const name = `${createHash('sha256').update(bytes).digest('hex').slice(0, 32)}.wav`;
      this.recordings.set(name, bytes);
      kept = resolve(this.#into ?? '.', RECORDINGS, name);
    });
    return kept;
  }

  /** A path that is absolute and leads out of the folder names a file of the radio's own, and stays as it is. */
  #take(key: string, written: string | undefined, read: (path: string) => void): string | undefined {
    if (written === undefined) return undefined;
    const path = pathFrom(this.#folder, written);
    if (isAbsolute(written) && !isWithin(this.#folder, path)) {
      if (this.#into === undefined && OF_THE_IMAGE.test(path) && !existsSync(path)) {
        this.#warn(
          `${key} names ${path}, which is not on this machine. The radio will refuse the file unless it has it.`,
        );
        this.incomplete = true;
      }
      return undefined;
    }
    if (!existsSync(path)) {
      // Half of a pasted key is no path, and must not be shown as one.
      const named = written.length < 60 && !written.includes('\n') ? ` (${written})` : '';
      throw new UserError(
        `${key} names a file that is not there${named}.`,
        'Copy it beside this one, or correct its name.',
      );
    }
    try {
      read(path);
    } catch (error) {
      throw error instanceof UserError && !error.message.startsWith(key)
        ? new UserError(`${key}: ${messageOf(error)}`)
        : error;
    }
    this.taken.add(path);
    return path;
  }

  /** What a link leads to elsewhere is someone else's. */
  #noteSecret(path: string): void {
    const real = realpathSync(path);
    if (isWithin(realpathSync(this.#folder), real)) this.secrets.add(real);
  }
}

/** Throws a `UserError` unless the result would start. Without `into`, the machine is not the radio. */
export function gather(
  file: string,
  { into, board }: { into?: string; board?: string },
  warn: Warn,
): Gathered {
  // The bare name reads better in a report.
  const name = into ? basename(file) : file;
  const folder = dirname(resolve(file));
  const text = readText(file, warn);
  const { wifi, ...written } = readToml(
    text,
    name,
    schema,
    (value, document) => [
      ...reviewRadio(value, document),
      ...reviewForImage(value),
      ...reviewWifi(value.wifi),
    ],
    warn,
  );
  const document: Document = { ...parseToml(text, name), wifi: undefined };
  if (!isAbsolute(written.state_dir ?? '')) document.state_dir = undefined;
  const files = new Gatherer(folder, into, warn);
  files.profile(document, written);
  files.secret(document, 'account', 'password');
  files.secret(document, 'account', 'access_token');
  files.secret(document, 'operator', 'password');
  files.initialConfiguration(document);
  files.secret(document, 'tls', 'passphrase');
  for (const key of ['ca', 'certificate', 'key']) files.certificate(document, key);
  const audio = Object(document.audio);
  const speech = files.recording('audio.capture', soundFileOf(audio.capture ?? ''));
  if (speech) audio.capture = `file:${speech}`;
  for (const [at, channel] of (Array.isArray(document.channel) ? document.channel : []).entries())
    channel.announcement =
      files.recording(announcementKey(at), channel.announcement, checkAnnouncement) ?? channel.announcement;

  const toml = stringify(document);
  if (Buffer.byteLength(toml) > LARGEST_FILE)
    throw new UserError(
      `${name} is over 1 MiB with the files that it names.`,
      'Leave out the certificates that are not needed.',
    );
  const config = parseRadioConfig(toml, name, board);
  const heard = soundFileOf(config.audio.playback);
  if (heard !== undefined && dirname(heard) !== STATE_DIR)
    throw new UserError(
      `audio.playback can be a file only in ${STATE_DIR}.`,
      "Name a sound device in the board's profile.",
    );
  if (!files.incomplete) {
    checkCredentials(config, warn);
    if (!speech) checkRecording(config);
  }
  const { recordings, taken, secrets } = files;
  return { toml, config, wifi: supplicantConfig(wifi), recordings, taken: [...taken], secrets: [...secrets] };
}
