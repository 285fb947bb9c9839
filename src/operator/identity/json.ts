export type JsonObject = Readonly<Record<string, unknown>>;

/** Empty for anything that is not a JSON object. The parser's own error would quote the text, which may be a token. */
export function jsonObjectIn(bytes: Buffer): JsonObject {
  try {
    const value: unknown = JSON.parse(bytes.toString().trimStart());
    return typeof value === 'object' && value !== null ? (value as JsonObject) : {};
  } catch {
    return {};
  }
}

export const textOf = (value: unknown): string | undefined =>
  typeof value === 'string' && value !== '' ? value : undefined;
