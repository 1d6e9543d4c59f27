import { isRecord } from '../../protocol/actions'
import { isPromise } from '../../protocol/thenable'

/** `localStorage`, or anything like it. Each method may return a promise, or throw. */
export interface AuthStorage {
  getItem(key: string): string | null | undefined | Promise<string | null | undefined>
  setItem(key: string, value: string): unknown
  removeItem(key: string): unknown
}

export interface Login {
  jwtToken: string
  /** Tells a renewed token from a change of user. A user without an `id` gets a random one. */
  userId?: unknown
}

export interface StoredLogin {
  /**
   * Calls back if the storage holds something other than this tab last saw there. Whatever cannot be
   * parsed is no login. It returns a promise only if the storage is asynchronous.
   */
  check: (onChange: (login?: Login) => void) => unknown
  write: (login?: Login) => void
  /** Calls back when another tab may have changed it. */
  watch: (callback: () => void) => void
}

/** Stored as `{ version, jwtToken, userId }`. Every later release must go on reading version 1. */
const VERSION = 1

function parse(text: unknown): Login | undefined {
  try {
    const record: unknown = JSON.parse(text as string)
    if (!isRecord(record) || record.version !== VERSION) return undefined
    const { jwtToken, userId } = record
    return jwtToken && typeof jwtToken === 'string' ? { jwtToken, userId } : undefined
  } catch {
    return undefined
  }
}

/** Hands `step`'s result to `then`, at once if it can, and `undefined` if the step fails. */
function attempt(step: () => unknown, then: (result: unknown, failed?: true) => unknown): unknown {
  let result: unknown
  try {
    result = step()
  } catch {
    return then(undefined, true)
  }
  return isPromise(result) ? result.then(then, () => then(undefined, true)) : then(result)
}

export function createStoredLogin(
  option: AuthStorage | null | undefined,
  key: string,
): StoredLogin {
  // Even naming `localStorage` throws where a browser blocks it.
  const storage = (): AuthStorage => (option === undefined ? globalThis.localStorage : option!)
  /** An asynchronous storage could otherwise finish a login's write after its logout's. */
  let last: PromiseLike<unknown> | undefined
  let seen: unknown = null
  let writes = 0

  function inOrder(step: () => unknown): unknown {
    const result = last ? last.then(step, step) : step()
    if (!isPromise(result)) return undefined
    const done = (): unknown => last === result && (last = undefined)
    result.then(done, done)
    return (last = result)
  }

  const read = (onChange?: () => void): unknown =>
    attempt(
      () => storage().getItem(key),
      (text = null, failed) => {
        if (failed || text === seen) return
        seen = text
        onChange?.()
      },
    )

  // Each write is read back, so that a storage that keeps nothing is not taken for a logout elsewhere.
  const remove = (): unknown =>
    attempt(
      () => storage().removeItem(key),
      () => read(),
    )

  const save = (login: Login): unknown =>
    attempt(
      () => storage().setItem(key, JSON.stringify({ version: VERSION, ...login })),
      // A full storage must not keep the previous user's login for the next visit.
      (_, failed) => (failed ? remove() : read()),
    )

  return {
    check(onChange) {
      const writesBefore = writes
      // A login or logout in this tab is newer than whatever a slow read finds.
      return inOrder(() => read(() => writes === writesBefore && onChange(parse(seen))))
    },
    write(login) {
      writes++
      inOrder(() => (login ? save(login) : remove()))
    },
    watch(callback) {
      const { window } = globalThis as Partial<typeof globalThis>
      if (option === null) return
      // The key is null when the other tab cleared everything.
      window?.addEventListener?.('storage', (event) => (event.key ?? key) === key && callback())
    },
  }
}
