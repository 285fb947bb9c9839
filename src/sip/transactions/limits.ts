/** What peers can make one user agent hold and do. */
export interface Limits {
  /** Server transactions, and as many client ones. */
  readonly transactions: number;
  /** The memory of those, each way, as `weightOf` reckons it. */
  readonly bytes: number;
  /** New requests from one address. Two seconds' worth may come at once. */
  readonly requestsPerSecond: number;
  readonly dialogs: number;
}

/** A radio in eight calls has some twenty dialogs, and gets a few requests a second. */
export const RADIO_LIMITS: Limits = { transactions: 256, bytes: 4 << 20, requestsPerSecond: 50, dialogs: 64 };

/** Two hundred radios that start together send some 2,000 requests, through a proxy all from one address. */
export const SERVER_LIMITS: Limits = {
  transactions: 8192,
  bytes: 40 << 20,
  requestsPerSecond: 2000,
  dialogs: 8192,
};
