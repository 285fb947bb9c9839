import { createHash } from 'node:crypto';
import { type Markup, xmlDocument } from '../../common/xml.ts';
import { allGroups, groupIn, isMember, isUser, mcpttIdOf } from './accounts.ts';
import { type OperatorContext, PATHS } from './context.ts';
import {
  groupDocument,
  initialConfiguration,
  serviceConfiguration,
  ueConfiguration,
  userProfile,
} from './documents.ts';
import type { Bearer, Tokens } from './tokens.ts';
import { plain, type WebRequest, type WebResponse } from './web-server.ts';

const INITIAL = 'org.3gpp.mcptt.ue-init-config';
const UE = 'org.3gpp.mcptt.ue-config';
const PROFILE = 'org.3gpp.mcptt.user-profile';
const SERVICE = 'org.3gpp.mcptt.service-config';
const GROUPS = 'org.openmobilealliance.groups';
const PROFILE_NAME = 'mcptt-user-profile-1.xml';
const SERVICE_PATH = `${SERVICE}/global/service-config.xml`;
const GROUP_FOLDER = `${GROUPS}/global/byGroupID/`;

export interface Document {
  readonly type: string;
  readonly text: string;
  /** Without quotes. It follows from the text, so it outlasts a restart. */
  readonly etag: string;
}

type Refusal = 'forbidden' | 'missing';

function written(type: string, root: Markup): Document {
  const text = xmlDocument(root);
  return {
    type: `application/vnd.${type}+xml`,
    text,
    etag: createHash('sha256').update(text).digest('hex').slice(0, 16),
  };
}

function segmentsOf(path: string): string[] {
  try {
    return path.split('/').map(decodeURIComponent);
  } catch {
    return [];
  }
}

const escaped = (segment: string): string =>
  encodeURIComponent(segment).replace(/%3A|%40/g, decodeURIComponent);

const initial = (context: OperatorContext): Document =>
  written('3gpp.mcptt-ue-init-config', initialConfiguration(context));

/** The document at a path under the XCAP root, as this user may see it. */
export function documentAt(
  context: OperatorContext,
  path: string,
  { user, may }: Bearer,
  withMembers = true,
): Document | Refusal {
  const { options } = context;
  const [auid, tree, folder = '', name, ...rest] = segmentsOf(path);
  if (!may(auid === GROUPS ? 'groups' : 'configuration')) return 'forbidden';
  if (path === SERVICE_PATH) return written('3gpp.mcptt-service-config', serviceConfiguration(context));
  if (!name || rest.length > 0) return 'missing';
  if (path.startsWith(GROUP_FOLDER)) {
    const group =
      groupIn(allGroups(options, options.operator.domain), name) ??
      (options.groups.length === 0 ? { ...options.anyGroup, uri: name } : undefined);
    if (!group) return 'missing';
    return isMember(user, group)
      ? written('oma.poc.groups', groupDocument(context, group, user, withMembers))
      : 'forbidden';
  }
  if (tree !== 'users') return 'missing';
  if (auid === INITIAL) return initial(context);
  if (!isUser(user, folder)) return 'forbidden';
  if (auid === UE) return written('3gpp.mcptt-ue-config', ueConfiguration(context, user));
  return auid === PROFILE && name === PROFILE_NAME
    ? written('3gpp.mcptt-user-profile', userProfile(context, user))
    : 'missing';
}

/** The paths that an entry of a subscription stands for. One that ends in a slash is a folder (RFC 5875 4.1). */
export function pathsUnder({ options }: OperatorContext, entry: string, { user }: Bearer): string[] {
  if (!entry.endsWith('/')) return [entry];
  const own = `users/${escaped(mcpttIdOf(user))}`;
  const groups = allGroups(options, options.operator.domain).map(({ uri }) => GROUP_FOLDER + escaped(uri));
  const folder = segmentsOf(entry).map(escaped).join('/');
  return [SERVICE_PATH, `${PROFILE}/${own}/${PROFILE_NAME}`, `${UE}/${own}/index`, ...groups].filter((path) =>
    path.startsWith(folder),
  );
}

function serve({ method, headers }: WebRequest, { type, text, etag }: Document): WebResponse {
  const ETag = `"${etag}"`;
  if (method !== 'POST' && headers['if-none-match']?.includes(ETag))
    return { status: 304, headers: { ETag } };
  return { status: 200, headers: { ETag, 'Content-Type': type }, body: text };
}

/** Reads documents by XCAP (RFC 4825). They are changed in the lab's file, and not by PUT. */
export function answerXcap(context: OperatorContext, tokens: Tokens, request: WebRequest): WebResponse {
  const { method, headers, body } = request;
  const path = request.path.startsWith(PATHS.xcapRoot)
    ? request.path.slice(PATHS.xcapRoot.length)
    : undefined;
  const isInitial = request.path === PATHS.initialConfiguration || path?.startsWith(`${INITIAL}/users/`);
  if (path === undefined && !isInitial) return plain(404, 'There is no such page.');
  // TS 24.481 6.3.16
  const withoutMembers =
    method === 'POST' && path?.startsWith(GROUP_FOLDER) && body.includes('get-excluding-memberlist');
  if (method !== 'GET' && method !== 'HEAD' && !withoutMembers)
    return plain(405, "The documents follow the lab's file. Change that.", { Allow: 'GET, HEAD' });
  if (path === undefined || isInitial) return serve(request, initial(context));
  const token = /^Bearer +(\S+)$/i.exec(headers.authorization ?? '')?.[1];
  if (!token) return plain(403, 'This document needs an access token.');
  const bearer = tokens.bearerOf(token);
  if (!bearer)
    return plain(401, 'The access token is not valid.', {
      'WWW-Authenticate': 'Bearer error="invalid_token"',
    });
  const document = documentAt(context, path, bearer, !withoutMembers);
  if (document === 'forbidden') return plain(403, 'This token may not read this document.');
  return document === 'missing' ? plain(404, 'There is no such document.') : serve(request, document);
}
