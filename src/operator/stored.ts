/** One value that outlasts a restart. */
export interface Stored<Value> {
  /** As it was at start-up, until something has been saved. */
  readonly found: Value | undefined;
  /** Settles when it would survive a power cut, or when the disk has failed or taken too long. It never rejects. */
  save(value: Value): Promise<void>;
}
