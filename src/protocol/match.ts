import type { UnknownAction } from '@reduxjs/toolkit'

type Test = (action: UnknownAction) => boolean

/** A type, a RegExp over types, an action creator, a matcher, or a list of them. */
export type ActionPattern = string | RegExp | { match: Test } | Test | readonly ActionPattern[]

/** The one action matcher. With `byPrefix`, a string matches every type that starts with it. */
export function toMatcher(pattern: ActionPattern, byPrefix?: boolean): Test {
  if (typeof pattern === 'string') {
    return ({ type }) => (byPrefix ? type.startsWith(pattern) : type === pattern)
  }
  // Unlike `test`, `search` ignores the position that a global RegExp remembers.
  if (pattern instanceof RegExp) return ({ type }) => type.search(pattern) >= 0
  if (Array.isArray(pattern)) {
    const tests = pattern.map((each: ActionPattern) => toMatcher(each, byPrefix))
    return (action) => tests.some((test) => test(action))
  }
  const test = (pattern as { match?: Test } | undefined)?.match ?? pattern
  if (typeof test === 'function') return test
  throw new TypeError('Expected an action type, RegExp, action creator or matcher')
}
