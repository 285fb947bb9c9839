type Write = (facts: object, message: string) => void;

/** Text from the network goes in `facts`, never in `message`. */
export interface Log {
  debug: Write;
  info: Write;
  warn: Write;
  error: Write;
}

const discard: Write = () => {};

export const silentLog: Log = { debug: discard, info: discard, warn: discard, error: discard };
