/** The port through which everything in this folder reaches the operator's web servers. */

export interface HttpRequest {
  readonly url: URL;
  readonly method?: 'GET' | 'POST';
  readonly headers?: Readonly<Record<string, string>>;
  readonly body?: string;
  /** A larger answer is refused as soon as that is known. */
  readonly mostBytes: number;
  /** Reached with CONNECT, so it sees nothing of the request. */
  readonly proxy?: URL;
}

export interface HttpResponse {
  readonly status: number;
  /** By lower-case name. */
  readonly headers: Readonly<Record<string, string | undefined>>;
  /** Each `Set-Cookie`. */
  readonly cookies: readonly string[];
  readonly body: Buffer;
}

export interface Http {
  /** Only over verified TLS, and within a time limit. It follows no redirect. Rejects with `OperatorError`. */
  request(request: HttpRequest): Promise<HttpResponse>;
  /** Fails what is under way, and leaves no socket or timer. */
  close(): void;
}

export const redirectOf = ({ status, headers: { location } }: HttpResponse, from: URL): URL | undefined =>
  [301, 302, 303, 307, 308].includes(status) && location !== undefined && URL.canParse(location, from.href)
    ? new URL(location, from)
    : undefined;

export const charsetOf = ({ headers }: HttpResponse): string | undefined =>
  /;\s*charset="?([\w-]+)/i.exec(headers['content-type'] ?? '')?.[1];
