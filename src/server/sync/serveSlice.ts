import type { Failure } from '../../protocol/failure'
import { extensionName, INVALID_KEY, isKey } from '../../protocol/sync'
import type { AnySlice, EditOf, StateOf } from '../../protocol/syncSlice'
import { ClientError } from '../ClientError'
import { extend } from '../extensions/extend'
import type { StartListening } from '../handlers/types'
import { randomId } from '../ids'
import { Document, RECHECK, topicOf } from './document'
import { readHead } from './head'
import { isJson } from './json'
import { type Context, propose } from './judge'
import type { Notice } from './notices'
import { resolveOptions, type ServeSliceOptions } from './options'
import { Row } from './row'
import { createVisit } from './visit'

export interface ServedSlice<Slice extends AnySlice = AnySlice> {
  /** The document's state, as the store has it. One that was never saved has the initial state. */
  readonly read: (key: string) => Promise<StateOf<Slice>>
  /**
   * Makes an edit as the server, past `guard`, `canEdit` and `prepare`. It resolves once that is
   * saved, and rejects with a `ClientError` if it is refused.
   */
  readonly edit: (key: string, action: EditOf<Slice>) => Promise<void>
  /** Asks `canRead` again for everyone who has the document open. It waits for this node's answers. */
  readonly recheck: (key: string) => Promise<void>
}

const errorOf = ({ message, code }: Failure): ClientError => new ClientError(message, code)

/** Serves a slice's documents to the clients of `createSyncedSlice`. `server` may be a mock. */
export function serveSlice<Slice extends AnySlice, User = unknown, AppContext = unknown>(
  server: { readonly startListening: StartListening<User, AppContext> },
  options: ServeSliceOptions<Slice, NoInfer<User>>,
): ServedSlice<Slice> {
  const services = extend(server, 'serveSlice')
  const warn = (text: string): void => services.monitor.warnOnce(text)
  const settings = resolveOptions(options as unknown as ServeSliceOptions, warn)
  const context: Context = { settings, services }
  const documents = new Map<string, Document>()
  const writer = randomId()
  /** The rechecks that the backplane has yet to take. */
  let untold = 0

  function documentOf(key: string): Document {
    if (!documents.has(key)) {
      const document: Document = new Document(context, key, () => documents.delete(key))
      documents.set(key, document)
    }
    return documents.get(key)!
  }

  function check(key: string): void {
    if (!isKey(key)) throw errorOf(INVALID_KEY)
    if (services.isClosed()) throw new ClientError('The server is closed', 'unavailable')
  }

  /** A notice may be lost. The record waits out an outage, and nodes look at it now and then. */
  async function tellRecheck(key: string, token: string): Promise<void> {
    const topic = topicOf(context, key)
    const notice = JSON.stringify({
      kind: 'recheck',
      node: services.nodeId,
      token,
    } satisfies Notice)
    const wasInContact = services.isInContact()
    topic.notify(notice)
    untold++
    try {
      await topic.updateRecord(new Map(), new Map([[RECHECK, token]]))
      if (!wasInContact) topic.notify(notice)
    } catch (error) {
      services.monitor.report(error, { raisedBy: 'backplane' })
    }
    untold--
  }

  services.serve(extensionName(settings), {
    attach: (visitor) => createVisit(context, visitor, documentOf),
    async close() {
      while (documents.size + untold > 0 && !services.isClosed()) {
        for (const document of documents.values()) document.release()
        if (documents.size + untold > 0) await new Promise((resolve) => setTimeout(resolve, 10))
      }
    },
  })

  return {
    // Past the document's queue, so that `canRead` and `canEdit` can call it.
    async read(key) {
      check(key)
      return readHead(await new Row(context, key).load(), settings).state.value as StateOf<Slice>
    },

    async edit(key, action) {
      check(key)
      // It is judged as JSON, which would quietly turn a Date, a Map or NaN into something else.
      if (!isJson(action)) throw new ClientError('The action is not JSON', 'not-json')
      const proposal = propose(context, action ?? undefined)
      if ('code' in proposal) throw errorOf(proposal)
      const failure = await new Promise<Failure | undefined>((resolve) => {
        documentOf(key).submit({
          source: { take: () => true },
          writer,
          seq: 0,
          since: Infinity,
          oldest: Infinity,
          proposal,
          receivedAt: 0,
          done: resolve,
        })
      })
      if (failure) throw errorOf(failure)
    },

    async recheck(key) {
      check(key)
      const token = randomId()
      void tellRecheck(key, token)
      await documents.get(key)?.recheck(token)
    },
  }
}
