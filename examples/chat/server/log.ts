import { appendFileSync, closeSync, fstatSync, openSync, readSync } from 'node:fs'

/** Each line is `{ version, record }`. */
const VERSION = 1

export interface Log<Item> {
  /** Passes each record that is new since the last call to `onRecord`, whoever wrote it. */
  catchUp: () => void
  append: (record: Item) => void
}

/**
 * A file of JSON lines that stands in for a database. It is only ever appended to, so servers on one
 * machine can share it: all of them read the same records in the same order.
 */
export function openLog<Item>(file: string, onRecord: (record: Item) => void): Log<Item> {
  let position = 0

  function readRest(): Buffer {
    const descriptor = openSync(file, 'a+', 0o600)
    try {
      const buffer = Buffer.alloc(fstatSync(descriptor).size - position)
      return buffer.subarray(0, readSync(descriptor, buffer, 0, buffer.length, position))
    } finally {
      closeSync(descriptor)
    }
  }

  function parse(line: string): { version: unknown; record: Item } | undefined {
    try {
      return JSON.parse(line) as { version: unknown; record: Item }
    } catch {
      console.warn(`Skipped a damaged line in ${file}`)
    }
  }

  function catchUp(): void {
    const rest = readRest()
    // What follows the last line break is still being written, or was cut short by a crash.
    const whole = rest.subarray(0, rest.lastIndexOf('\n') + 1)
    const lines = whole.toString().split('\n').filter(Boolean)
    const entries = lines.flatMap((line) => parse(line) ?? [])
    if (entries.some(({ version }) => version !== VERSION)) {
      throw new Error(`${file} was written by another version of the chat. Move it away`)
    }
    position += whole.length
    for (const { record } of entries) onRecord(record)
  }

  catchUp()
  return {
    catchUp,
    append(record) {
      // The first line break keeps this record apart from one that was cut short.
      appendFileSync(file, `\n${JSON.stringify({ version: VERSION, record })}\n`)
      catchUp()
    },
  }
}
