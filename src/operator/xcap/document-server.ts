import { type Clock, nextTurn } from '../../common/clock.ts';
import { MalformedError } from '../../common/errors.ts';
import type { XmlElement } from '../../common/xml.ts';
import { type Group, readGroup } from '../documents/group.ts';
import { type InitialConfiguration, readInitialConfiguration } from '../documents/initial-configuration.ts';
import { LARGEST_DOCUMENT, parseDocumentInSlices } from '../documents/parse.ts';
import { readServiceConfiguration, type ServiceConfiguration } from '../documents/service-configuration.ts';
import { readUeConfiguration, type UeConfiguration } from '../documents/ue-configuration.ts';
import { readUserProfile, type UserProfile } from '../documents/user-profile.ts';
import { first, readEntriesAhead, readEntry } from '../documents/values.ts';
import { OperatorError, TooLargeError } from '../error.ts';
import { charsetOf, type Http, type HttpRequest, type HttpResponse } from '../http/http.ts';
import type { OperatorSettings } from '../settings.ts';
import { type DocumentKind, fillIn, Paths } from './paths.ts';
import { type Bearer, ResourceServers } from './servers.ts';

export interface Fetched<Value> {
  readonly value: Value;
  /** As the server wrote it. */
  readonly etag?: string;
}

export const TITLES: Readonly<Record<DocumentKind, string>> = {
  initial: 'initial configuration',
  ue: 'UE configuration',
  profile: 'user profile',
  service: 'service configuration',
  group: 'group document',
};

const KEYS: Readonly<Record<DocumentKind, string>> = {
  initial: 'initial_configuration',
  ue: 'ue_configuration_path',
  profile: 'user_profile_path',
  service: 'service_configuration_path',
  group: 'group_path',
};

/** Parsing, reading and applying a larger document each get a turn of their own. */
const LARGE_BYTES = 16_384;
/** Reading more in one turn would hold up speech. */
const MOST_MEMBERS = 500;
/** The group management operation of TS 24.481 for a group too large to fetch whole. */
const WITHOUT_MEMBERS = {
  method: 'POST',
  headers: { 'content-type': 'application/vnd.3gpp.GMOP+xml' },
  body: '<document xmlns="urn:3gpp:ns:mcpttGMOP:1.0"><request><get-excluding-memberlist/></request></document>',
} as const;

export const isSameUser = (a: string, b: string | undefined): boolean => a.toLowerCase() === b?.toLowerCase();

function refusalOf(kind: DocumentKind, { status }: HttpResponse, url: URL): OperatorError {
  const title = TITLES[kind];
  if (status === 404 || status === 410)
    return new OperatorError(
      'not-found',
      `There is no ${title} at ${url.origin}${url.pathname}. Check operator.${KEYS[kind]}.`,
    );
  const refused = `${url.host} answered ${status} when asked for the ${title}.`;
  if (kind === 'initial' && (status === 401 || status === 403))
    return new OperatorError(
      'forbidden',
      `${refused} Ask the operator for it as a file, and give its path instead.`,
    );
  if (status === 401)
    return new OperatorError('token', `${refused} It does not take the access token. Check operator.scopes.`);
  return status === 403
    ? new OperatorError(
        'forbidden',
        `${refused} Check operator.scopes, and what the operator allows this user.`,
      )
    : new OperatorError('invalid', `${refused} Check operator.${KEYS[kind]}.`);
}

function withFewMembers(root: XmlElement, user: string | undefined): XmlElement {
  const members = first(root, 'list-service/list')?.children ?? [];
  const uriOf = (entry: XmlElement): string => entry.attributes.get('uri') ?? readEntry(entry)?.uri ?? '';
  members.push(...members.splice(MOST_MEMBERS).filter((entry) => isSameUser(uriOf(entry), user)));
  return root;
}

/**
 * Fetches and reads one document at a time. Each method takes what is known of the document, and gives that same
 * object back if it has not changed. Each rejects with `OperatorError`.
 */
export class DocumentServer {
  readonly paths: Paths;
  readonly #clock: Clock;
  readonly #servers: ResourceServers;
  readonly #direct: ResourceServers;
  readonly #initialUrl: string;
  readonly #initial: InitialConfiguration | undefined;
  readonly #user: string | undefined;

  /** @param initial absent until it has been fetched. Nothing else can be fetched without it. */
  constructor(
    { http, clock, settings, ue }: { http: Http; clock: Clock; settings: OperatorSettings; ue: string },
    bearer: Bearer,
    initial?: InitialConfiguration,
  ) {
    this.paths = new Paths(settings, bearer.user ?? '', ue);
    this.#clock = clock;
    this.#servers = new ResourceServers(http, bearer, settings, initial);
    // The initial configuration is not fetched through the proxy that it names, or a wrong one could never be corrected.
    this.#direct = new ResourceServers(
      http,
      bearer,
      settings,
      initial && { ...initial, httpProxy: undefined },
    );
    this.#initialUrl = fillIn(settings.initial_configuration, { ue });
    this.#initial = initial;
    this.#user = bearer.user;
  }

  initial(known?: Fetched<InitialConfiguration>): Promise<Fetched<InitialConfiguration>> {
    return this.#fetch('initial', { url: new URL(this.#initialUrl) }, readUsableConfiguration, known);
  }

  async ue(known?: Fetched<UeConfiguration>): Promise<Fetched<UeConfiguration>> {
    return this.#fetch('ue', this.#below('cmsRoot', this.paths.ue), readUeConfiguration, known);
  }

  async service(known?: Fetched<ServiceConfiguration>): Promise<Fetched<ServiceConfiguration>> {
    return this.#fetch(
      'service',
      this.#below('cmsRoot', this.paths.service),
      readServiceConfiguration,
      known,
    );
  }

  async profile(path: string, known?: Fetched<UserProfile>): Promise<Fetched<UserProfile>> {
    return this.#fetch('profile', this.#below('cmsRoot', path), readUserProfile, known);
  }

  /** Of a large group, only the first members and the user are read. */
  async group(uri: string, known?: Fetched<Group>): Promise<Fetched<Group>> {
    const user = this.#user;
    const where = this.#below('gmsRoot', this.paths.group(uri));
    const read = (root: XmlElement): Group =>
      readGroup(withFewMembers(root, user), (each) => isSameUser(each, user));
    return this.#fetch('group', where, read, known).catch((error: unknown) => {
      if (!(error instanceof TooLargeError)) throw error;
      return this.#fetch('group', { ...where, ...WITHOUT_MEMBERS }, read).catch(() => Promise.reject(error));
    });
  }

  #below(root: 'cmsRoot' | 'gmsRoot', path: string): { url: URL } {
    const base = this.#initial?.[root] ?? this.#initial?.cmsRoot;
    if (!base)
      throw new OperatorError(
        'configuration',
        'The initial configuration has no CMS-XCAP-root-URI. Ask the operator for one that has.',
      );
    return { url: new URL(base + path) };
  }

  async #fetch<Value>(
    kind: DocumentKind,
    request: Omit<HttpRequest, 'mostBytes'>,
    read: (root: XmlElement) => Value,
    known?: Fetched<Value>,
  ): Promise<Fetched<Value>> {
    const headers = { ...request.headers, ...(known?.etag && { 'if-none-match': known.etag }) };
    const whole = { ...request, headers, mostBytes: LARGEST_DOCUMENT };
    const response = await (kind === 'initial'
      ? this.#direct.request(whole, 'if-asked')
      : this.#servers.request(whole));
    if (response.status === 304 && known) return known;
    if (response.status !== 200) throw refusalOf(kind, response, request.url);
    try {
      const pause = (): Promise<void> => nextTurn(this.#clock);
      const root = await parseDocumentInSlices(response.body, pause, charsetOf(response));
      const large = response.body.length > LARGE_BYTES;
      if (large) await pause();
      if (large && kind === 'profile') await readEntriesAhead(root, pause);
      const value = read(root);
      if (large) await pause();
      return { value, etag: response.headers.etag?.slice(0, 256) };
    } catch (error) {
      if (!(error instanceof MalformedError)) throw error;
      throw new OperatorError(
        'invalid',
        `The ${TITLES[kind]} from ${request.url.host} cannot be read: ${error.message.slice(0, 200)}. Check operator.${KEYS[kind]}, or tell the operator.`,
      );
    }
  }
}

/** One that names no identity server must not take the place of one that works. */
export function readUsableConfiguration(root: XmlElement): InitialConfiguration {
  const initial = readInitialConfiguration(root);
  if (initial.authorisationEndpoint && initial.tokenEndpoint) return initial;
  throw new MalformedError('it lacks idms-auth-endpoint or idms-token-endpoint');
}
