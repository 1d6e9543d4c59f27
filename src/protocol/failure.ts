/** Why something did not work: a code for programs, and a sentence for people. */
export interface Failure<Code = string> {
  code: Code
  message: string
}

/** The text of anything thrown. */
export function messageOf(error: unknown): string {
  const { message = error, errors } = (error ?? {}) as Partial<AggregateError>
  // Node's error for a host with several addresses has no text of its own.
  return !message && Array.isArray(errors) ? errors.map(messageOf).join('; ') : String(message)
}

export const OUTCOME_UNKNOWN: Failure = {
  code: 'outcome-unknown',
  message: 'The connection ended before the server confirmed it',
}
export const TOO_LARGE: Failure = { code: 'too-large', message: 'The message is too large' }
export const TOO_DEEP: Failure = { code: 'too-deep', message: 'The message nests too deeply' }
export const NOT_CONNECTED: Failure = {
  code: 'not-connected',
  message: 'The connection is not open',
}
