import { ErrorReply, type RedisClientType } from 'redis'
import { newClient, type Settings } from './settings'

/** How many seconds a connection may owe an answer and say nothing. */
const PATIENCE = 5

/** Whether an error is Redis's own answer. */
export const isRefusal = (error: unknown): error is Error => error instanceof ErrorReply

/** One socket to a Redis process. It never reconnects, so nothing on it is missed or reordered. */
export class Connection {
  readonly client: RedisClientType
  readonly #ending = new AbortController()
  readonly #onFail: (cause: unknown, wasCut: boolean) => void
  readonly #watchdog = setInterval(() => this.#watch(), 1000)
  #owed = 0
  #silentFor = 0

  /** `onFail` hears once that it was cut or fell silent, and never after `end`. */
  constructor(settings: Settings, onFail: (cause: unknown, wasCut: boolean) => void) {
    this.#onFail = onFail
    this.client = newClient(settings, this.#ending.signal)
    this.client.on('error', (error) => this.#fail(error, true))
  }

  get ended(): boolean {
    return this.#ending.signal.aborted
  }

  async connect(): Promise<void> {
    const { signal } = this.#ending
    // A credentials provider that hangs would hold `connect` past the end.
    const ended = new Promise((_, reject) => {
      signal.addEventListener('abort', () => reject(signal.reason as Error))
    })
    await this.track(Promise.race([this.client.connect(), ended]))
  }

  send<Reply>(command: string[]): Promise<Reply> {
    return this.track(this.client.sendCommand<Reply>(command))
  }

  /** Waits for an answer, and fails the connection if there is none. */
  async track<Reply>(answer: Promise<Reply>): Promise<Reply> {
    this.#owed++
    try {
      return await answer
    } catch (error) {
      if (!isRefusal(error)) this.#fail(error, true)
      throw this.ended ? this.#ending.signal.reason : error
    } finally {
      this.#owed--
      this.noteLife()
    }
  }

  noteLife(): void {
    this.#silentFor = 0
  }

  end(cause: unknown = new Error('the connection was closed')): void {
    if (this.ended) return
    clearInterval(this.#watchdog)
    this.#ending.abort(cause)
    if (this.client.isOpen) this.client.destroy()
  }

  #fail(cause: unknown, wasCut: boolean): void {
    if (this.ended) return
    this.end(cause)
    this.#onFail(cause, wasCut)
  }

  // It counts ticks and not time, so that a pause of this process is not blamed on Redis.
  #watch(): void {
    if (this.#owed > 0 && ++this.#silentFor > PATIENCE) {
      this.#fail(new Error(`no answer for ${PATIENCE} seconds`), false)
    }
  }
}
