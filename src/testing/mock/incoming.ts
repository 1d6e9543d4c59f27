import type { UnknownAction } from '@reduxjs/toolkit'
import { CANCEL_REQUEST, isActionLike, isRequestId } from '../../protocol/actions'
import { parseJson } from '../../protocol/json'
import { isBinary } from '../../protocol/limits'
import { ClientError } from '../../server/ClientError'
import type { Core } from '../../server/core'
import { Api } from '../../server/handlers/api'
import type { PlainProtocol } from '../../server/protocols/plain'
import { copyBytes } from './mswLink'

export interface Incoming {
  /** Takes a frame from a plain client, which need not speak actions. */
  readPlain: (plain: PlainProtocol, data: unknown) => void
  reply: (request: unknown, payload: unknown) => void
}

/** A request's answer, which the test may give before or after the core comes to ask for it. */
interface Answer {
  state: 'open' | 'given' | 'handled'
  readonly value: Promise<unknown>
  readonly give: (value: unknown) => void
}

const NOT_OPEN = {
  given: 'has been answered already',
  handled: 'is answered by a handler from startListening',
}

/** Records what clients send, and holds each request that no handler takes until it is answered. */
export function createIncoming(core: Core, record: (message: unknown) => void): Incoming {
  /** The actions of plain clients, which are recorded as they arrive. */
  const recorded = new WeakSet<object>()
  /** Under both the action that the core has and the one that the test has. */
  const answers = new WeakMap<object, Answer>()

  function recordAction(action: UnknownAction, isRequest: boolean): void {
    const shown = { ...action }
    if (isRequest) {
      let give!: Answer['give']
      const answer: Answer = { state: 'open', value: new Promise((done) => (give = done)), give }
      answers.set(action, answer).set(shown, answer)
      // Still readable, but out of comparisons, so that one assertion fits both transports.
      if ('requestId' in shown) Object.defineProperty(shown, 'requestId', { enumerable: false })
    }
    record(shown)
  }

  // On a reliable wire only the core can tell a new action from a repeat, so they are recorded here.
  core.api.startListening({
    matcher: () => true,
    async effect(action, api) {
      const job = Api.jobOf(api)
      if (!recorded.has(job.action)) recordAction(job.action, job.kind === 'request')
      const answer = answers.get(job.action)
      if (!answer) return undefined
      if (answer.state === 'open' && core.node.handlers.matching(action, api.client).length > 1) {
        answer.state = 'handled'
        return undefined
      }
      if (api.signal.aborted) return undefined
      api.signal.addEventListener('abort', () => answer.give(undefined))
      const value = await answer.value
      if (!(value instanceof Error)) return value
      throw value instanceof ClientError ? value : new ClientError(value.message)
    },
  })

  return {
    readPlain(plain, data) {
      if (typeof data !== 'string') {
        return record(isBinary(data) && !('arrayBuffer' in data) ? copyBytes(data) : data)
      }
      if (data === 'ping') plain.receive(data)
      for (const message of parseJson(data) ?? [data]) {
        if (!isActionLike(message)) {
          record(message)
          continue
        }
        const isRequest = isRequestId(message.requestId)
        if (!isRequest || message.type !== CANCEL_REQUEST) recordAction(message, isRequest)
        recorded.add(message)
        plain.receiveValues([message], data.length)
      }
    },

    reply(request, payload) {
      const answer = answers.get(request as object)
      const name = isActionLike(request) ? request.type : 'this'
      if (!answer) {
        throw new TypeError(
          `mockSocketServer: ${name} is not a request as nextMessage() gave it. Use send() for anything else`,
        )
      }
      if (answer.state !== 'open') {
        throw new Error(`mockSocketServer: the request ${name} ${NOT_OPEN[answer.state]}`)
      }
      answer.state = 'given'
      answer.give(payload)
    },
  }
}
