import { join } from 'node:path';
import * as v from 'valibot';
import { MalformedError, messageOf, UserError } from '../../common/errors.ts';
import type { Platform } from '../../common/platform.ts';
import { isUrl, isXml, type OperatorConfig } from '../../config/operator.ts';
import { readSecret } from '../../config/secrets.ts';
import { readBytes } from '../../config/text-file.ts';
import { parseDocument } from '../../operator/documents/parse.ts';
import { jsonObjectIn } from '../../operator/identity/json.ts';
import { storedSignIn } from '../../operator/identity/stored-sign-in.ts';
import type { OperatorParts } from '../../operator/operator.ts';
import type { Stored } from '../../operator/stored.ts';
import { readUsableConfiguration } from '../../operator/xcap/document-server.ts';
import { decodeDocuments, encodeDocuments } from '../../operator/xcap/document-store.ts';
import { FileSaver, readOrSetAside } from '../file-saver.ts';
import { DiskFile, type StoredFile } from '../stored-file.ts';

export interface OperatorFiles {
  readonly signIn: StoredFile;
  readonly documents: StoredFile;
}

const LARGEST_DOCUMENTS = 32 << 20;
const WARNING =
  "The sign-in or the operator's documents cannot be saved, and the radio keeps trying. Make room in state_dir, or make it writable.";

/** A parser's own message could quote a token. */
function decodeSignIn(text: string) {
  const result = v.safeParse(storedSignIn, jsonObjectIn(Buffer.from(text)));
  if (!result.success) throw new Error('it is not a stored sign-in');
  return result.output;
}

const isWholeFor = (decode: (text: string) => unknown) => (text: string) => {
  try {
    return decode(text) !== undefined;
  } catch {
    return false;
  }
};

export const operatorFiles = (folder: string): OperatorFiles => ({
  signIn: new DiskFile(join(folder, 'sign-in.json'), isWholeFor(decodeSignIn), { ratherTornThanOld: true }),
  documents: new DiskFile(join(folder, 'documents.json'), isWholeFor(decodeDocuments), {
    mostBytes: LARGEST_DOCUMENTS,
    ratherTornThanOld: true,
  }),
});

/** Reads what is stored. Call it at start-up, since it waits for the disk. */
export function openStored(
  files: OperatorFiles,
  platform: Pick<Platform, 'clock' | 'log'>,
  failed: (message: string) => void,
): OperatorParts['stored'] & { close(): Promise<unknown> } {
  const savers: FileSaver[] = [];
  const open = <Value>(
    file: StoredFile,
    decode: (text: string) => Value,
    encode: (value: Value) => string,
  ): Stored<Value> => {
    const saver = new FileSaver(file, platform, WARNING);
    saver.onFailure = failed;
    savers.push(saver);
    const stored = {
      found: readOrSetAside(file, decode, platform.log),
      save(value: Value) {
        stored.found = undefined;
        saver.save(encode(value), 'soon');
        return saver.flush();
      },
    };
    return stored;
  };
  const signIn = open(files.signIn, decodeSignIn, (value) => `${JSON.stringify(value)}\n`);
  let user = signIn.found?.session?.user;
  return {
    signIn: {
      get found() {
        return signIn.found;
      },
      async save(value) {
        const left = value.signedOut || (user !== undefined && user !== value.session?.user);
        user = value.session?.user;
        // A damaged file may still hold the tokens or the contacts of whoever has left.
        const copies = left ? [files.signIn, files.documents] : [];
        await Promise.all([signIn.save(value), ...copies.map((file) => file.eraseSetAside?.())]);
      },
    },
    documents: open(files.documents, decodeDocuments, encodeDocuments),
    close: () => Promise.all(savers.map((saver) => saver.close())),
  };
}

/** Reads the files that `[operator]` names. Throws `UserError`. */
export function readOperatorInputs(settings: OperatorConfig): Pick<OperatorParts, 'login' | 'file'> {
  const { username, password_file, initial_configuration: source } = settings;
  const password = password_file ? readSecret(password_file, 'operator.password_file') : settings.password;
  const login = username && password ? { username, password } : undefined;
  if (isUrl(source)) return { login };
  try {
    return {
      login,
      file: readUsableConfiguration(parseDocument(isXml(source) ? Buffer.from(source) : readBytes(source))),
    };
  } catch (error) {
    throw error instanceof MalformedError
      ? new UserError(
          `operator.initial_configuration: ${isXml(source) ? 'it' : source} cannot be read: ${error.message}.`,
          'Ask the operator for the file again.',
        )
      : new UserError(`operator.initial_configuration: ${messageOf(error)}`, 'A URL starts with https://.');
  }
}
