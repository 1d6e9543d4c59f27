import type { UnknownAction } from '@reduxjs/toolkit'
import type { Definition } from '../context'

const warned = /* @__PURE__ */ new WeakMap<object, Set<string>>()

/** For development: says once for each thunk that `send` has matched its actions without naming them. */
export function warnIfThunk(
  { name, options }: Pick<Definition, 'name' | 'options'>,
  { type, meta }: UnknownAction,
): void {
  const { requestStatus, send, broadcast, client } = (meta ?? {}) as Record<string, unknown>
  if (typeof requestStatus !== 'string' || !type.endsWith(`/${requestStatus}`)) return
  const patterns = ([options.send] as unknown[]).flat(Infinity)
  const isNamed = patterns.some((each) => each === type || (each as UnknownAction)?.type === type)
  if (isNamed || send || broadcast || client) return
  const thunk = type.slice(0, type.lastIndexOf('/'))
  const thunks = warned.get(options) ?? new Set()
  if (thunks.has(thunk)) return
  warned.set(options, thunks.add(thunk))
  console.warn(
    `Socket "${name}" is sending "${type}", an action of the async thunk "${thunk}", with the thunk's argument and any result. To stop that, list action creators in \`send\`, or give the thunk a type that \`send\` does not match. If it is meant, name the action in \`send\`.`,
  )
}
