/** Why something did not work: a code for programs, and a sentence for people. */
export interface Failure<Code = string> {
  code: Code
  message: string
}

/** The text of anything thrown. */
export const messageOf = (error: unknown): string =>
  String((error as Partial<Error> | undefined)?.message ?? error)
