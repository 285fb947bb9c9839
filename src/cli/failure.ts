/** The command was right, and did not succeed. It exits 1, where a `UserError` exits 2. */
export class Failure extends Error {
  override readonly name = 'Failure';
}
