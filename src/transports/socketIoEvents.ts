import type { UnknownAction } from '@reduxjs/toolkit'
import { isRecord } from '../protocol/actions'
import { isBinary } from '../protocol/limits'
import type { Listener } from './socketIoClient'
import type { ChannelEvents } from './types'

/** The options that say what the server's events mean. */
export interface EventOptions {
  /** The event that carries actions both ways. Default `'action'`. */
  event?: string
  /**
   * Other events to hear. A list names events that carry actions. In a record, a string is the type
   * of an action whose payload is the event's first argument, and a function gets the arguments and
   * returns an action, an array or nothing. Default none.
   */
  events?:
    | readonly string[]
    | Record<string, string | ((...args: never[]) => UnknownAction | UnknownAction[] | void)>
  /**
   * Answers the server's `emitWithAck`. Each function gets the arguments of the event of its name,
   * and returns the answer or a promise of it. Default none.
   */
  answers?: Record<string, (...args: never[]) => unknown>
}

export const isRaw = (data: unknown): boolean => typeof data === 'string' || isBinary(data)

const isCallback = (value: unknown): value is (answer: unknown) => void =>
  typeof value === 'function'

/** The callback of an `emitWithAck` without arguments stands where a payload would. */
const withoutCallback = (action: UnknownAction): UnknownAction =>
  isCallback(action?.payload) ? { ...action, payload: undefined } : action

/** One link's listeners for the server's events, by name. An event may have two. */
export function listenersFor(
  { event = 'action', events = [], answers = {} }: EventOptions,
  channel: ChannelEvents,
  isClosed: () => boolean,
): [string, Listener][] {
  function onAction(data: unknown): void {
    if (isRaw(data)) channel.data(data)
    else if (!isCallback(data)) channel.message(data)
  }

  async function answer(respond: (...args: never[]) => unknown, args: never[]): Promise<void> {
    const callback: unknown = args.at(-1)
    if (!isCallback(callback)) return
    try {
      const value = await respond(...args.slice(0, -1))
      // On a later link of the same socket, it would answer another question.
      if (!isClosed()) callback(value)
    } catch (error) {
      channel.translate(() => {
        throw error
      })
    }
  }

  const heard = new Map<string, Listener>([[event, onAction]])
  if (!isRecord(events)) for (const name of events) heard.set(name, onAction)
  else {
    for (const [name, to] of Object.entries(events)) {
      const map = typeof to === 'string' ? (payload?: unknown) => ({ type: to, payload }) : to
      heard.set(name, (...args) =>
        channel.translate(() => [map(...args) ?? []].flat().map(withoutCallback)),
      )
    }
  }
  const answered = Object.entries(answers).map(([name, respond]): [string, Listener] => [
    name,
    (...args) => void answer(respond, args),
  ])
  return [...heard, ...answered]
}
