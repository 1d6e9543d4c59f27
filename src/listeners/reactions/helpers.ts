import { isPromise } from '../../protocol/thenable'
import type { ReactionAPI } from './api'
import type { Falsy } from './items'

type Transition<State> = (action: unknown, state: State, previous: State) => boolean

/** A predicate that holds when the action changed the selected value. */
export function changed<State, Value>(
  select: (state: State) => Value,
  equals: (previous: Value, value: Value) => boolean = Object.is,
): Transition<State> {
  return (_, state, previous) => !equals(select(previous), select(state))
}

/** A predicate that holds when the action made the selected value truthy. */
export function becameTruthy<State>(select: (state: State) => unknown): Transition<State> {
  return (_, state, previous) => !!select(state) && !select(previous)
}

/** A predicate that holds when the action made the selected value falsy. */
export function becameFalsy<State>(select: (state: State) => unknown): Transition<State> {
  return becameTruthy((state) => !select(state))
}

/** A predicate that holds when the action changed the selected value to `value`. */
export function changedTo<State, Value>(
  select: (state: State) => Value,
  value: NoInfer<Value>,
): Transition<State> {
  return becameTruthy((state) => Object.is(select(state), value))
}

type Test<Value> = (value: Value) => unknown
type Tests<Fields> = { [Name in keyof Fields]: Test<Fields[Name]> | readonly Test<Fields[Name]>[] }

// As a plain function type, TypeScript would resolve the call too late to type the effect beside it.
type Shape<Fields> = ((source: Fields | Falsy) => Fields | undefined) & {
  /** Compares two results field by field. `when` and `watch` use it by default. */
  equals(a: unknown, b: unknown): boolean
}

/**
 * A selector for `when`. It yields the named fields while all their tests pass, and `undefined`
 * otherwise. The result stays the same object for as long as those fields do not change.
 */
export function shape<Fields>(tests: Tests<Fields>): Shape<NoInfer<Fields>> {
  const fields = Object.entries<Test<unknown> | Test<unknown>[]>(tests as never).map(
    ([name, test]) => ({ name, checks: [test].flat() }),
  )
  for (const { name, checks } of fields) {
    if (!checks.every((check) => typeof check === 'function')) {
      throw new TypeError(`shape: the test for "${name}" must be a function or an array of them`)
    }
  }
  let last: Record<string, unknown> | undefined

  function select(source: Record<string, unknown> | Falsy): object | undefined {
    if (!source) return undefined
    if (!fields.every(({ name, checks }) => checks.every((check) => check(source[name])))) {
      return undefined
    }
    if (!last || !same(last, source)) {
      last = Object.fromEntries(fields.map(({ name }) => [name, source[name]]))
    }
    return last
  }

  const same = (a: Record<string, unknown>, b: Record<string, unknown>): boolean =>
    fields.every(({ name }) => Object.is(a[name], b[name]))

  // Stores that share this selector overwrite each other's `last`, so a reaction compares by field.
  return Object.assign(select, {
    equals: (a: never, b: never) => (a && b ? same(a, b) : a === b),
  }) as Shape<Fields>
}

/**
 * An effect that calls each step in turn, awaiting those that return a promise. It stops at the
 * first that returns `false`, and when the run is cancelled. A step may return a cleanup.
 */
export function chain<
  Value,
  API extends Pick<ReactionAPI, 'signal'> & Partial<Pick<ReactionAPI, 'onCleanup'>>,
>(...steps: ((value: Value, api: API) => unknown)[]): (value: Value, api: API) => Promise<void> {
  if (!steps.every((step) => typeof step === 'function')) {
    throw new TypeError('chain: every step must be a function')
  }
  return async (value, api) => {
    for (const step of steps) {
      let result = step(value, api)
      // Awaiting only promises keeps the synchronous steps inside the dispatch.
      if (isPromise(result)) result = await result
      if (typeof result === 'function') api.onCleanup?.(result as () => unknown)
      if (result === false || api.signal.aborted) return
    }
  }
}
