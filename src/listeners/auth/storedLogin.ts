import { isRecord } from '../../protocol/actions'

/** `localStorage`, or anything like it. Each method may return a promise, or throw. */
export interface AuthStorage {
  getItem(key: string): string | null | undefined | Promise<string | null | undefined>
  setItem(key: string, value: string): unknown
  removeItem(key: string): unknown
}

export interface Login {
  jwtToken: string
  /** Lets another tab tell a renewed token from a change of user. */
  userId?: unknown
}

export interface StoredLogin {
  /** Calls back at once if the storage is synchronous. Whatever cannot be read is no login. */
  read: (callback: (login?: Login) => void) => void
  write: (login?: Login) => void
  /** Calls back when another tab may have changed it. */
  watch: (callback: () => void) => void
}

/** Stored as `{ version, jwtToken, userId }`. Every later release must go on reading version 1. */
const VERSION = 1

function parse(text: unknown): Login | undefined {
  const record: unknown = JSON.parse(text as string)
  if (!isRecord(record) || record.version !== VERSION) return undefined
  const { jwtToken, userId } = record
  return jwtToken && typeof jwtToken === 'string' ? { jwtToken, userId } : undefined
}

const isThenable = (value: unknown): value is PromiseLike<unknown> =>
  typeof (value as PromiseLike<unknown> | undefined)?.then === 'function'

/** Hands `step`'s result to `then`, at once if it can, and `undefined` if the step fails. */
function attempt(step: () => unknown, then: (result: unknown, failed?: true) => unknown): unknown {
  let result: unknown
  try {
    result = step()
  } catch {
    return then(undefined, true)
  }
  return isThenable(result) ? result.then(then, () => then(undefined, true)) : then(result)
}

export function createStoredLogin(
  option: AuthStorage | null | undefined,
  key: string,
): StoredLogin {
  // Even naming `localStorage` throws where a browser blocks it.
  const storage = (): AuthStorage => (option === undefined ? globalThis.localStorage : option!)
  /** An asynchronous storage could otherwise finish a login's write after its logout's. */
  let last: unknown

  function inOrder(step: () => unknown): void {
    const result = (last = isThenable(last) ? last.then(step, step) : step())
    const done = (): unknown => last === result && (last = undefined)
    if (isThenable(result)) result.then(done, done)
  }

  const remove = (): unknown =>
    attempt(
      () => storage().removeItem(key),
      () => {},
    )

  return {
    read: (callback) =>
      inOrder(() =>
        attempt(
          () => storage().getItem(key),
          (text) =>
            attempt(
              () => parse(text),
              (login) => void callback(login as Login | undefined),
            ),
        ),
      ),
    write: (login) =>
      inOrder(() =>
        login
          ? attempt(
              () => storage().setItem(key, JSON.stringify({ version: VERSION, ...login })),
              // A full storage must not keep the previous user's login for the next visit.
              (_, failed) => failed && remove(),
            )
          : remove(),
      ),
    watch(callback) {
      const { window } = globalThis as Partial<typeof globalThis>
      if (option === null) return
      // The key is null when the other tab cleared everything.
      window?.addEventListener?.('storage', (event) => (event.key ?? key) === key && callback())
    },
  }
}
