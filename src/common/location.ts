/** A position in degrees, WGS 84. */
export interface Fix {
  readonly latitude: number;
  readonly longitude: number;
}

export interface Locator {
  /** The last fix that is not stale. It answers at once, so that a missing fix never delays an alert. */
  fix(): Fix | undefined;
}
