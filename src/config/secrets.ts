import { messageOf, UserError } from '../common/errors.ts';
import { decodeText, readBytes, type Warn } from './text-file.ts';
import { errorIf, type Finding, warningIf } from './toml.ts';

const WORD = '(password|passphrase|passwd|secret|token)';

/** The examples' own, what "config check" prints in place of a secret, and a template that was not filled in. */
const PLACEHOLDER = new RegExp(
  String.raw`^(change this|\*{8}|<[\w -]*${WORD}[\w -]*>|\$\{\w+\}|\{\{ *[\w.]+ *\}\}|((put|enter|insert)[ _-])?(your[ _-])?${WORD}[ _-](goes[ _-])?here)$`,
  'i',
);
/** Often left in by mistake, but also the real password of many a test server. */
const LIKE_A_PLACEHOLDER = new RegExp(
  `^((change|replace)[ _-]?(me|this)|your[ _-]?${WORD}|todo$|tbd$|x{3,}$)`,
  'i',
);

/** For text that must match another's byte for byte. */
export const reviewLookalikes = (text: string, key: string | Finding['path']): Finding[] =>
  warningIf(
    /[^\S \t\r\n]|\p{Cf}|.[‘’“”]./u.test(text) || text !== text.normalize('NFC'),
    key,
    'has a no-break space, a curly quote, a separate accent or an unseen character, as pasted text may. It will not match the plain form, so type it again unless it is meant.',
  );

/** What is wrong or odd about a password or a token. */
export const reviewSecret = (secret: string | undefined, key: string | Finding['path']): Finding[] =>
  secret === undefined
    ? []
    : [
        ...errorIf(
          PLACEHOLDER.test(secret.trim()),
          key,
          'is still a placeholder. Put the real one in its place.',
        ),
        ...warningIf(
          LIKE_A_PLACEHOLDER.test(secret),
          key,
          'looks like a placeholder. Check that it is the real one.',
        ),
        ...warningIf(
          /^\s|\s$/.test(secret),
          key,
          'starts or ends with a space. Remove it, unless it is meant.',
        ),
        ...reviewLookalikes(secret, key),
        ...warningIf(
          /\p{Cc}/u.test(secret),
          key,
          `has a control character, which a backslash makes between double quotes. Put it in 'single quotes'.`,
        ),
        ...warningIf(
          /^(password\s*=|["'“‘„].*["'”’“]$)/i.test(secret),
          key,
          'has quotes or a key around it, which count as part of it. Remove them, unless they are meant.',
        ),
      ];

/**
 * The one line of a password or token file, without the spaces and blank lines around it.
 * @param key the one that names the file
 */
export function secretIn(bytes: Buffer, path: string, key: string, warn?: Warn): string {
  const secret = decodeText(bytes, path, warn)
    .replace(/\u200b/g, '')
    .trim();
  const isToken = key.includes('token');
  if (/^\0*$/.test(secret)) throw new UserError(`${path} is empty.`, 'Put the secret in it.');
  if (isToken && /^\{\s*"/.test(secret))
    throw new UserError(`${path} holds JSON.`, 'Put only the value of its "access_token" in the file.');
  if (/[\n\0]/.test(secret))
    throw new UserError(`${path} must hold one line.`, 'Put the secret alone in it.');
  for (const { message, warning } of reviewSecret(secret, key)) {
    if (!warning) throw new UserError(`What ${path} holds ${message}`);
    warn?.(`${key}: what ${path} holds ${message}`);
  }
  // A token has neither spaces nor quotes, so these came with it from a header or from "jq".
  return isToken ? secret.replace(/^(authorization: *)?bearer +/i, '').replace(/^"(.+)"$/, '$1') : secret;
}

export function readSecret(path: string, key: string, warn?: Warn, read = readBytes): string {
  try {
    return secretIn(read(path), path, key, warn);
  } catch (error) {
    throw new UserError(`${key}: ${messageOf(error)}`);
  }
}
