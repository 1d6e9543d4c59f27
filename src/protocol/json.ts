/**
 * The JSON values in a text: one, or one to a line, after any byte-order mark. It is `undefined`
 * when the text is anything else.
 */
export function parseJson(text: string): unknown[] | undefined {
  try {
    return [JSON.parse(text) as unknown]
  } catch {
    try {
      // `trim` takes a byte-order mark for white space, and `JSON.parse` does not.
      const body = text.trim()
      if (body.length < text.length) return parseJson(body)
      const lines = body.split('\n').filter((line) => line.trim())
      return lines.length > 1 ? lines.map((line): unknown => JSON.parse(line.trim())) : undefined
    } catch {
      return undefined
    }
  }
}
