import type { Failure } from '../../protocol/failure'
import { type ClientMessage, INVALID_KEY, isKey, type SentEdit, WINDOW } from '../../protocol/sync'
import type { Attachment, Visitor } from '../extensions/types'
import { clientIdOf } from '../ids'
import type { Document } from './document'
import type { Context } from './judge'
import { Opening } from './opening'
import { Outlet } from './outlet'

const MAX_OPEN = 1000
/** A client's own, and one for each earlier page load whose edits it has restored. */
const MAX_WRITERS = 256

const TOO_MANY: Failure = {
  code: 'too-many-documents',
  message: `A client may have ${MAX_OPEN} documents of a slice open`,
}
const MALFORMED: Failure = { code: 'malformed', message: 'The message is not of this protocol' }

const isCount = (value: unknown): value is number =>
  Number.isSafeInteger(value) && (value as number) >= 0

const isSecret = (value: unknown): boolean => typeof value === 'string' && value.length <= 128

const isEdit = (edit: unknown): edit is SentEdit =>
  Array.isArray(edit) &&
  isCount(edit[0]) &&
  isCount(edit[1]) &&
  edit[1] > 0 &&
  (edit[2] === null || isCount(edit[2]))

const isList = (list: unknown, max: number, test: (item: unknown) => boolean): boolean =>
  Array.isArray(list) && list.length <= max && list.every(test)

/** Reads one connection's messages, and holds its openings. */
export function createVisit(
  context: Context,
  visitor: Visitor,
  documentOf: (key: string) => Document,
): Attachment {
  const openings = new Map<unknown, Opening>()
  const outlet = new Outlet(visitor, context.services.limits.maxBuffered)
  let greeted: Promise<void> | undefined

  function greet(): Promise<void> {
    const { identity } = visitor
    const hash = identity ? clientIdOf(`user ${identity}`) : Promise.resolve('')
    const greeting: Promise<void> = hash.then((user) => {
      if (greeted === greeting) visitor.send(JSON.stringify(['user', user]))
    })
    return (greeted = greeting)
  }

  function open(key: string, number: number, secrets: string[]): Promise<void> | void {
    const refuse = (failure: Failure): void =>
      visitor.send(
        JSON.stringify(['failed', typeof key === 'string' ? key : '', number, failure, 0]),
      )
    openings.get(key)?.end('closed')
    if (!isKey(key)) return refuse(INVALID_KEY)
    if (!isList(secrets, MAX_WRITERS, isSecret)) return refuse(MALFORMED)
    if (openings.size >= MAX_OPEN) return refuse(TOO_MANY)
    const opening = new Opening(context, {
      key,
      number,
      secrets,
      visitor,
      outlet,
      greeted: greeted ?? greet(),
      document: documentOf(key),
      onEnded: () => openings.delete(key),
    })
    openings.set(key, opening)
    return opening.start()
  }

  return {
    receive(data) {
      if (!Array.isArray(data)) return
      const message = data as ClientMessage
      if (message[0] === 'hello') return greet()
      if (message[0] === 'close') return openings.get(message[1])?.end('closed')
      if (message[0] === 'open' && isCount(message[2]))
        return open(message[1], message[2], message[3])
      // A later release may have more kinds.
      if (message[0] !== 'edit') return
      const [, key, number, oldest, edits] = message
      const opening = openings.get(key)
      // It was sent before the client heard that the opening had ended.
      if (!opening || opening.number !== number) return
      if (!isCount(oldest) || !isList(edits, WINDOW, isEdit)) return opening.fail(MALFORMED)
      return opening.receive(oldest, edits)
    },
    userChanged() {
      for (const opening of openings.values()) opening.end('barred')
      greeted = undefined
      // At once, so that it is ahead of the reply to the login.
      visitor.send('["user",null]')
    },
    detach() {
      for (const opening of openings.values()) opening.end('closed')
    },
  }
}
