import type { UnknownAction, UnsubscribeListener } from '@reduxjs/toolkit'
import { useEffect, useInsertionEffect, useRef, type DependencyList } from 'react'
import { useDispatch } from 'react-redux'
import { addReaction } from '../listeners/reactions/addReaction'
import type { DefaultDispatch } from '../listeners/reactions/api'
import type { TypedOverloads } from '../listeners/reactions/overloads'
import type { AnyOptions } from '../listeners/reactions/reaction'

type Options = AnyOptions | AnyOptions[]
type Callback = (...args: unknown[]) => unknown

/** Swaps the callbacks for ones that call their counterparts from the newest render. */
function withNewestCallbacks(
  options: AnyOptions,
  newest: () => AnyOptions | undefined,
): AnyOptions {
  const result = { ...options }
  for (const name of ['effect', 'onChange'] as const) {
    const first = options[name]
    if (typeof first !== 'function') continue
    result[name] = (...args: unknown[]) => ((newest()?.[name] ?? first) as Callback)(...args)
  }
  return result
}

function useReactionImplementation(options: Options, deps: DependencyList = []): void {
  const dispatch = useDispatch()
  const newest = useRef({ options, deps })
  // This runs before any layout effect, which may dispatch, and is silent on the server.
  useInsertionEffect(() => {
    newest.current = { options, deps }
  })

  useEffect(() => {
    // Between a render with new `deps` and this effect's cleanup, the old trigger keeps its own effect.
    const isCurrent = (): boolean =>
      newest.current.deps.every((dep, index) => Object.is(dep, deps[index]))
    const group = [options]
      .flat()
      .map((each, index) =>
        withNewestCallbacks(each, () =>
          isCurrent() ? [newest.current.options].flat()[index] : undefined,
        ),
      )
    let unsubscribe: UnsubscribeListener
    try {
      const action = addReaction(group as never[]) as unknown as UnknownAction
      unsubscribe = dispatch(action) as unknown as UnsubscribeListener
    } catch (cause) {
      // Wrong options are a TypeError. Anything else is Redux refusing an action that nothing took.
      if (cause instanceof TypeError) throw cause
      throw new Error('useReaction needs the middleware of createReactions() in the store', {
        cause,
      })
    }
    return () => unsubscribe({ cancelActive: true })
    // eslint-disable-next-line react-hooks/exhaustive-deps -- the caller's `deps` stand for `options`
  }, [dispatch, ...deps])
}

/**
 * Runs a reaction while the component is mounted, and cancels its runs afterwards. `effect` and
 * `onChange` are always the newest render's; the other options are read again when `deps` change.
 */
export const useReaction = /* @__PURE__ */ Object.assign(useReactionImplementation, {
  withTypes: () => useReaction,
}) as TypedOverloads<void, unknown, DefaultDispatch<unknown>, unknown, [deps?: DependencyList]>
