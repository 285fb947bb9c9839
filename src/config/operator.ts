import * as v from 'valibot';
import { integer, list, parsed, table, text } from '../common/schema.ts';
import { address } from '../radio/requests.ts';
import { reviewSecret } from './secrets.ts';
import { LARGEST_FILE } from './text-file.ts';
import { type Document, errorIf, type Finding, valueAt } from './toml.ts';
import { hintsFor, path } from './values.ts';

const optional = v.optional;

export const isUrl = (value: string): boolean => /^[a-z][a-z\d+.-]+:\/\//i.test(value);

export const isXml = (value: string): boolean => value.trimStart().startsWith('<');

function isPlainUrl(typed: string, ...schemes: string[]): boolean {
  const url = URL.canParse(typed) ? new URL(typed) : undefined;
  return url !== undefined && schemes.includes(url.protocol) && !url.username && !url.password;
}

const initialConfiguration = v.pipe(
  text(LARGEST_FILE),
  v.excludes('\0', 'is not a path.'),
  v.trim(),
  v.check(
    (typed) =>
      !/^(https?:|[a-z][a-z\d+.-]+:\/\/)/i.test(typed) || (isUrl(typed) && isPlainUrl(typed, 'https:')),
    'must be an https:// URL with no password in it, or the path of a file. It says where the password is sent, so it needs TLS.',
  ),
);

const documentPath = parsed(
  (typed) =>
    /^([\w.:@+=~%/-]|\{(user|ue|group|index)\})+$/.test(typed) && !/(^|\/)\.\.(\/|$)|:\/\//.test(typed)
      ? typed.replace(/^\/+/, '')
      : undefined,
  'is not a path below the XCAP root. It may hold {user}, {ue}, {group} and {index}.',
);

export const operatorTable = table(
  {
    initial_configuration: initialConfiguration,
    username: optional(text()),
    password: optional(text(1024)),
    password_file: optional(path),
    client_id: optional(text()),
    client_secret: optional(text(1024)),
    redirect_uri: optional(
      parsed(
        (typed) => (URL.canParse(typed) && !typed.includes('#') ? typed : undefined),
        'is not a URI. Write it as the operator registered it, such as "http://127.0.0.1/cb".',
      ),
      'http://127.0.0.1/cb',
    ),
    scopes: optional(
      list(v.pipe(text(), v.regex(/^[!#-[\]-~]+$/, 'is not one scope. Give each its own quotes.')), 32),
    ),
    http_proxy: optional(
      parsed(
        (typed) =>
          /^none$/i.test(typed) ? 'none' : isPlainUrl(typed, 'http:', 'https:') ? typed : undefined,
        'is not a proxy. Write it as "https://proxy.example.org:3128", or "none".',
      ),
    ),
    poll_seconds: optional(integer(1, 86_400), 300),
    subscription_uri: optional(address),
    ue_id: optional(text()),
    ue_configuration_path: optional(documentPath),
    user_profile_path: optional(documentPath),
    service_configuration_path: optional(documentPath),
    group_path: optional(documentPath),
  },
  new Map([
    ...hintsFor('url uri server cms', 'Did you mean "initial_configuration"?'),
    ...hintsFor('user login', 'Did you mean "username"?'),
    ...hintsFor(
      'ca verify insecure',
      'Certificates are always verified. Give a private authority as tls.ca.',
    ),
  ]),
);

type OperatorTable = v.InferOutput<typeof operatorTable>;

/** Keys with a default, which gives way to the operator's value unless the key is written. */
const SHARED_KEYS = [
  'audio.codecs',
  'floor.priority',
  'floor.talk_limit_seconds',
  'mcptt.session_uri',
  'mcptt.resource_priority',
  'mcptt.imminent_peril_resource_priority',
  'mcptt.emergency_resource_priority',
] as const;

export type OperatorConfig = OperatorTable & { readonly local_keys: readonly (typeof SHARED_KEYS)[number][] };

/** Makes the paths absolute, and notes which keys are written. */
export function placeOperator(
  written: OperatorTable,
  document: Document,
  at: (path: string) => string,
): OperatorConfig {
  const { initial_configuration: source, password_file } = written;
  return {
    ...written,
    initial_configuration: isUrl(source) || isXml(source) ? source : at(source),
    password_file: password_file && at(password_file),
    local_keys: SHARED_KEYS.filter((key) => valueAt(document, key) !== undefined),
  };
}

export function reviewOperator(
  operator: OperatorTable | undefined,
  account: { readonly dialect: string; readonly access_token?: string; readonly access_token_file?: string },
): Finding[] {
  if (!operator) return [];
  const { username, password, password_file, client_secret } = operator;
  return [
    ...errorIf(
      account.dialect !== 'mcptt',
      'operator',
      'is for MCPTT. Set account.dialect = "mcptt", or remove this table.',
    ),
    ...errorIf(
      password && password_file,
      'operator.password_file',
      'cannot stand beside operator.password. Remove one.',
    ),
    ...errorIf(
      (password || password_file) && !username,
      'operator.username',
      'is missing, and the password needs it. Add it.',
    ),
    ...(['access_token', 'access_token_file'] as const).flatMap((key) =>
      errorIf(account[key], `account.${key}`, 'would not be used, since [operator] signs in. Remove one.'),
    ),
    ...reviewSecret(password, 'operator.password'),
    ...reviewSecret(client_secret, 'operator.client_secret'),
  ];
}
