import type { UnknownAction } from '@reduxjs/toolkit'
import { isRecord } from '../../protocol/actions'
import { type ActionPattern, toMatcher } from '../../protocol/match'
import type { Client } from '../types'
import type { Handler } from './types'

interface Entry extends Pick<Handler, 'schema' | 'effect'> {
  test: (action: UnknownAction, client: Client) => boolean
}

const TRIGGERS = ['type', 'actionCreator', 'matcher', 'predicate']

function toEntry(handler: Handler): Entry {
  const fail = (problem: string): never => {
    throw new TypeError(`startListening: ${problem}`)
  }
  if (!isRecord(handler)) return fail('expected a handler, or a list of them')
  const { schema, effect, ...rest } = handler
  const given = Object.entries<unknown>(rest).filter(([, value]) => value !== undefined)
  const unknown = given.find(([name]) => !TRIGGERS.includes(name))
  if (unknown) fail(`the server has no option ${unknown[0]}`)
  if (given.length !== 1) fail(`give exactly one of ${TRIGGERS.join(', ')}`)
  if (typeof effect !== 'function') fail('effect must be a function')
  if (schema !== undefined && typeof schema?.['~standard']?.validate !== 'function') {
    fail('schema must be a Standard Schema, such as one from zod or valibot')
  }
  const [trigger, pattern] = given[0]!
  const fits = (each: unknown): boolean =>
    trigger === 'type'
      ? typeof each === 'string' || each instanceof RegExp
      : typeof (trigger === 'actionCreator' ? (each as { match?: unknown })?.match : each) ===
        'function'
  if (![pattern].flat().every(fits)) {
    const kinds = { type: 'a string or a RegExp', actionCreator: 'made by createAction' }
    fail(`${trigger} must be ${kinds[trigger as 'type'] ?? 'a function'}`)
  }
  return { schema, effect, test: toMatcher(pattern as ActionPattern) }
}

/** A server's handlers, in the order that they were added. */
export class Registry {
  #entries: Entry[] = []

  add(handlers: Handler | readonly Handler[]): () => void {
    const added = [handlers].flat().map(toEntry)
    this.#entries = this.#entries.concat(added)
    return () => {
      this.#entries = this.#entries.filter((entry) => !added.includes(entry))
    }
  }

  matching(action: UnknownAction, client: Client): Entry[] {
    return this.#entries.filter(({ test }) => test(action, client))
  }
}
