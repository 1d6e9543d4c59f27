import type { UnknownAction } from '@reduxjs/toolkit'
import type { LiveQueryStatus } from '../../slices/liveQueries'
import type { ConnectionStatus } from '../../slices/socketState'
import { type FetchMeta, isSubscribed, isWhole } from './cache'
import type { Context, Rule } from './context'

// An entry is right if a whole fetch began while its updates were sure to arrive, none has been
// missed since, and those that arrived before the result were applied again after it.

/** How long a refetch waits for the rest of a burst, in ms. */
const BURST = 50

export interface Entry {
  readonly rooms: string[]
  /** Applies an action. Without one, or without `update`, the entry is behind. */
  hear: (rule: Rule, action?: UnknownAction) => void
  /** Its updates may not arrive until its rooms are next confirmed. */
  cutOff: (isRefusal?: boolean) => void
  /** One of its fetches has started or ended. */
  fetched: (meta: FetchMeta) => void
  /** Plans a refetch if one is needed and can succeed, and says how things stand. */
  review: (connection: ConnectionStatus, joined: Set<string>) => LiveQueryStatus
  stop: () => void
}

/** Knows whether one cache entry may have missed something, and refetches it if so. */
export function createEntry(
  { api, store, cache, report }: Context,
  key: string,
  rooms: string[],
  keepUnusedDataFor: number,
  onBehind: () => void,
): Entry {
  /** Each fetch under way: how many gaps it makes up for, and what has arrived since it began. */
  const fetches = new Map<string, [gaps: number, updates: (() => void)[]]>()
  /** How often it may have missed something, first of all before it was followed. */
  let gaps = 1
  /** How many of those a fetch has made up for, and has set out to. */
  let mended = 0
  let tried = 0
  /** Whatever is sent from now on will arrive, or be reported as lost. */
  let isHearing = false
  let isRefused = false
  let wasLive = false
  let unusedSince = Infinity
  let timer: ReturnType<typeof setTimeout> | undefined

  function fallBehind(): void {
    // One that was behind already has had its review.
    if (++gaps - Math.max(tried, mended) === 1) onBehind()
  }

  function apply(update: NonNullable<Rule['update']>, action: UnknownAction): void {
    const entry = cache()?.queries[key]
    if (!entry) return
    try {
      store.dispatch(
        api.util.updateQueryData(entry.endpointName, entry.originalArgs, (data) => {
          // Data that cannot be drafted, such as a number, would become `undefined`.
          const result = update(data, action, entry.originalArgs)
          return result === undefined ? data : result
        }),
      )
    } catch (error) {
      report(error)
      fallBehind()
    }
  }

  function refetch(): void {
    const { endpointName, originalArgs } = cache()!.queries[key]!
    timer = undefined
    // If RTK Query ignores this for a fetch that began unseen, that one's end counts as a gap.
    tried = gaps
    // Each fetch restarts RTK Query's wait to remove an unused entry, which must end some time.
    const now = Date.now()
    unusedSince = isSubscribed(api, store.dispatch, key) ? Infinity : Math.min(unusedSince, now)
    store.dispatch(
      now - unusedSince > keepUnusedDataFor * 1000
        ? api.internalActions.removeQueryResult({ queryCacheKey: key })
        : api.endpoints[endpointName]!.initiate(originalArgs, {
            subscribe: false,
            forceRefetch: true,
          }),
    )
  }

  function stop(): void {
    clearTimeout(timer)
    timer = undefined
  }

  return {
    rooms,
    stop,
    hear({ update }, action) {
      if (isRefused) return
      if (!update || !action) return fallBehind()
      const again = (): void => apply(update, action)
      for (const [, updates] of fetches.values()) updates.push(again)
      again()
    },
    cutOff(isRefusal = false) {
      gaps++
      isHearing = false
      isRefused ||= isRefusal
    },
    fetched(meta) {
      const { requestId, requestStatus } = meta
      const fetch = fetches.get(requestId)
      fetches.delete(requestId)
      if (requestStatus === 'pending') {
        fetches.set(requestId, [isHearing && isWhole(meta) ? (tried = gaps) : 0, []])
      } else if (!fetch) gaps++
      else if (requestStatus === 'fulfilled') {
        for (const again of fetch[1]) again()
        mended = Math.max(mended, fetch[0])
      }
    },
    review(connection, joined) {
      const isUp = connection === 'open' && rooms.every((room) => joined.has(room))
      if (isUp) {
        isHearing = true
        isRefused = false
      }
      // A refetch that failed is tried again after an outage.
      else tried = mended
      const isDue = tried < gaps && mended < gaps
      if (isUp && isDue && !fetches.size) timer ??= setTimeout(refetch, BURST)
      else stop()

      if (isUp && mended === gaps) {
        wasLive = true
        return 'live'
      }
      const hasGivenUp = !isDue && mended < gaps && cache()!.queries[key]?.status === 'rejected'
      if (isRefused || hasGivenUp || connection === 'failed') return 'failed'
      return wasLive ? 'stale' : connection === 'idle' ? 'idle' : 'connecting'
    },
  }
}
