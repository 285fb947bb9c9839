import { MalformedError, unlessMalformed } from '../../common/errors.ts';
import { readResourceList } from '../../dialect/bodies/resource-lists.ts';
import { element, xmlPart } from '../../dialect/bodies/xml.ts';
import { readMcpttInfo } from '../../dialect/mcptt/info.ts';
import { Notifier } from '../../sip/dialogs/notifier.ts';
import type { Part } from '../../sip/messages/body.ts';
import type { ServerTransaction } from '../../sip/transactions/server.ts';
import type { UserAgent } from '../../sip/user-agent.ts';
import { Rejection } from '../rejection.ts';
import { userAt } from './accounts.ts';
import { type OperatorContext, PATHS } from './context.ts';
import type { Bearer, Tokens } from './tokens.ts';
import { documentAt, pathsUnder } from './xcap.ts';

/** So that a NOTIFY fits a SIP message. The rest follow in the next. */
const MOST_CHANGES = 100;

/** RFC 5875, with no patches: a subscriber is told the entity tag of each document that has changed. */
export class DocumentWatcher extends Notifier {
  readonly #context: OperatorContext;
  readonly #tokens: Tokens;
  #bearer: Bearer;
  #entries: readonly string[];
  /** The entity tags that the subscriber has been told, by path. */
  readonly #told = new Map<string, string>();
  #untold: { sel: string; etag?: string }[] = [];

  /** Throws, before there is a dialog, if the request is to be refused. */
  constructor(
    context: OperatorContext,
    tokens: Tokens,
    agent: UserAgent,
    subscribe: ServerTransaction,
    unwatched: (ended: Notifier) => void,
  ) {
    const { parts } = subscribe.request;
    const bearer = tokens.bearerOf(readMcpttInfo(parts)?.accessToken);
    if (!bearer) throw new Rejection('bad-token');
    const entries = readResourceList(parts);
    if (!entries) throw new MalformedError('xcap-diff needs a resource list');
    super(agent, subscribe, { describe: () => [this.#describe()], unwatched });
    this.#context = context;
    this.#tokens = tokens;
    this.#bearer = bearer;
    this.#entries = entries.map(({ uri }) => uri);
  }

  /** A refresh may bring a new token and a new list, and is told the whole state again. */
  override subscribed(transaction: ServerTransaction): void {
    const { request } = transaction;
    const token = unlessMalformed(() => readMcpttInfo(request.parts))?.accessToken;
    const bearer = token ? this.#tokens.bearerOf(token) : this.#bearer;
    if (!bearer && request.headers.seconds('Expires') !== 0) return void transaction.respond(403);
    this.#bearer = bearer ?? this.#bearer;
    this.#entries =
      unlessMalformed(() => readResourceList(request.parts))?.map(({ uri }) => uri) ?? this.#entries;
    this.#told.clear();
    this.#compare();
    super.subscribed(transaction);
  }

  /** Notifies, if any document is not as the subscriber was told. */
  review(): void {
    this.#compare();
    if (this.#untold.length > 0) this.changed();
  }

  #compare(): void {
    const user = userAt(this.#context.options, this.#bearer.user.uri);
    const etags = new Map<string, string>();
    if (user) {
      const bearer = { ...this.#bearer, user };
      for (const path of this.#entries.flatMap((entry) => pathsUnder(this.#context, entry, bearer))) {
        const document = documentAt(this.#context, path, bearer);
        if (typeof document !== 'string') etags.set(path, document.etag);
      }
    }
    this.#untold = [...new Set([...etags.keys(), ...this.#told.keys()])]
      .map((sel) => ({ sel, etag: etags.get(sel) }))
      .filter(({ sel, etag }) => etag !== this.#told.get(sel));
  }

  #describe(): Part {
    const documents = this.#untold.splice(0, MOST_CHANGES).map(({ sel, etag }) => {
      const change = element('document', { sel, 'previous-etag': this.#told.get(sel), 'new-etag': etag });
      if (etag) this.#told.set(sel, etag);
      else this.#told.delete(sel);
      return change;
    });
    if (this.#untold.length > 0) this.changed();
    const attributes = {
      xmlns: 'urn:ietf:params:xml:ns:xcap-diff',
      'xcap-root': this.#context.origin + PATHS.xcapRoot,
    };
    return xmlPart('application/xcap-diff+xml', element('xcap-diff', attributes, ...documents));
  }
}
