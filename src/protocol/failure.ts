/** Why something did not work: a code for programs, and a sentence for people. */
export interface Failure<Code = string> {
  code: Code
  message: string
}

/** The text of anything thrown. */
export const messageOf = (error: unknown): string =>
  String((error as Partial<Error> | undefined)?.message ?? error)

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
