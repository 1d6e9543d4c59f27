import type { Cursor, NodeOptions, Page } from '../types'

/** Passes on what a node hears. Large messages are fetched first, and their stream keeps its order. */
export class Reporter {
  readonly #node: NodeOptions
  readonly #read: (stream: string, after: Cursor) => Promise<Page | undefined>
  /** The last thing in line, for each stream that is waiting on a fetch. */
  readonly #lines = new Map<string, Promise<void>>()

  /** `read` never rejects, and gives nothing if it failed or the stream is of no more interest. */
  constructor(
    node: NodeOptions,
    read: (stream: string, after: Cursor) => Promise<Page | undefined>,
  ) {
    this.#node = node
    this.#read = read
  }

  messages(stream: string, after: Cursor, texts: string[]): void {
    this.#inTurn(stream, () => this.#node.onMessages(stream, after, texts))
  }

  notice(stream: string, text: string): void {
    this.#inTurn(stream, () => this.#node.onNotice(stream, text))
  }

  /** Fetches the messages up to `last` once for the whole node, so that no member need replay them. */
  large(stream: string, { epoch, offset }: Cursor, last: number): void {
    this.#queue(stream, async () => {
      while (offset < last) {
        const page = await this.#read(stream, { epoch, offset })
        if (!page?.messages?.length) {
          return this.#node.onMessages(stream, page?.head ?? { epoch, offset: last }, [])
        }
        this.#node.onMessages(stream, { epoch, offset }, page.messages)
        offset += page.messages.length
      }
    })
  }

  #inTurn(stream: string, task: () => void): void {
    if (this.#lines.has(stream)) this.#queue(stream, task)
    else task()
  }

  #queue(stream: string, task: () => void | Promise<void>): void {
    const line = (this.#lines.get(stream) ?? Promise.resolve()).then(task).then(() => {
      if (this.#lines.get(stream) === line) this.#lines.delete(stream)
    })
    this.#lines.set(stream, line)
  }
}
