import type { Connection } from './connection'
import type { Extension, ExtensionGroup } from './extension'

/** Calls an extension's code, and reports what it throws. */
export function guard(call: () => void, report: (error: unknown) => void): void {
  try {
    call()
  } catch (error) {
    report(error)
  }
}

/**
 * Tells each of a connection's extensions what the socket tells them all. Only `extend` imports it,
 * so an app without extensions does not ship it.
 */
export function createExtensionGroup(
  { reader, requests }: Pick<Connection, 'reader' | 'requests'>,
  report: (error: unknown) => void,
): ExtensionGroup {
  const byName = new Map<string, Extension>()
  /** The one that has had messages, and has not been told that their batch has ended. */
  let gathering: Extension | undefined
  let endedLinks = 0

  function endBatch(): void {
    const extension = gathering
    gathering = undefined
    if (extension) guard(() => extension.batchEnded?.(), report)
  }

  const each = (call: (extension: Extension) => void): void =>
    byName.forEach((extension) => guard(() => call(extension), report))

  function tell(call: (extension: Extension) => void): void {
    endBatch()
    each(call)
  }

  function receive(name: string, data: unknown): void {
    const arrivedIn = endedLinks
    reader.drain(() => {
      const extension = byName.get(name)
      if (gathering !== extension) endBatch()
      if (!extension || arrivedIn !== endedLinks) return
      if (!gathering) void Promise.resolve().then(endBatch)
      gathering = extension
      guard(() => extension.message?.(data), report)
    })
  }

  return {
    byName,
    receive,
    endBatch,
    setUps: () => [...byName.values()].filter((extension) => extension.needsSetUp?.()),
    claim(action, requestId) {
      const requestType = requests.pending.get(requestId!)?.type
      for (const extension of byName.values())
        if (extension.claim?.(action, requestId, requestType)) return true
      return false
    },
    ready: () => tell((extension) => extension.ready?.()),
    closing: (isWanted) => tell((extension) => extension.closing?.(isWanted)),
    ended() {
      endedLinks++
      tell((extension) => extension.ended?.())
    },
    failed: (close) => tell((extension) => extension.failed?.(close)),
    userGone(keepStored) {
      // What was gathered is the last user's.
      gathering = undefined
      each((extension) => extension.userGone?.(keepStored))
    },
    roomRefused: (room, failure) => tell((extension) => extension.roomRefused?.(room, failure)),
    afterAction: () => each((extension) => extension.afterAction?.()),
  }
}
