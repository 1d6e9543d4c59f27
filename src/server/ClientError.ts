/** An error that is meant for the client. No other error's text ever leaves the server. */
export class ClientError extends Error {
  override readonly name = 'ClientError'
  /** For programs to tell refusals apart. Default `'rejected'`. */
  readonly code: string

  constructor(message: string, code = 'rejected') {
    super(message)
    this.code = code
  }
}
