/**
 * As much of the Fetch standard's classes as oauth4webapi uses. The bundle gives it these, since the first use of
 * Node's own loads a whole HTTP client: about 10 MiB, and tens of milliseconds on the thread that carries speech.
 */

export class Headers {
  readonly #values: Map<string, string>;

  constructor(given: Readonly<Record<string, string | undefined>> = {}) {
    const present = Object.entries(given).flatMap(([name, value]) =>
      value === undefined ? [] : [[name.toLowerCase(), value] as const],
    );
    this.#values = new Map(present);
  }

  get [Symbol.toStringTag](): string {
    return 'Headers';
  }

  get(name: string): string | null {
    return this.#values.get(name.toLowerCase()) ?? null;
  }

  has(name: string): boolean {
    return this.#values.has(name.toLowerCase());
  }

  set(name: string, value: string): void {
    this.#values.set(name.toLowerCase(), value);
  }

  delete(name: string): void {
    this.#values.delete(name.toLowerCase());
  }

  entries(): Iterable<[string, string]> {
    return this.#values.entries();
  }
}

/** Holds JSON that has been parsed already. */
export class Response {
  readonly status: number;
  readonly headers = new Headers({ 'content-type': 'application/json' });
  readonly #json: unknown;

  constructor(status: number, json: unknown) {
    this.status = status;
    this.#json = json;
  }

  get [Symbol.toStringTag](): string {
    return 'Response';
  }

  clone(): this {
    return this;
  }

  async json(): Promise<unknown> {
    return this.#json;
  }
}
