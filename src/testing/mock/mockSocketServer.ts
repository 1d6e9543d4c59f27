import { isActionLike } from '../../protocol/actions'
import { ABNORMAL, TOO_LARGE } from '../../protocol/closeCodes'
import { SUBPROTOCOL } from '../../protocol/frames'
import { isBinary, isTooLarge } from '../../protocol/limits'
import { checkOptionNames } from '../../protocol/options'
import { admit } from '../../server/access/admission'
import type { Connection } from '../../server/connections/connection'
import { tooLarge } from '../../server/connections/line'
import { createCore, standsFor } from '../../server/core'
import { afterTick } from '../../server/timers'
import type { Handshake, SentAction, ServerOptions } from '../../server/types'
import { createIncoming } from './incoming'
import { createMailbox } from './mailbox'
import { createMswHandler, type MswConnection } from './mswHandler'
import { MswLink } from './mswLink'
import type { MockSocketServer, MockSocketServerOptions } from './types'

function check(isRight: boolean, rule: string): void {
  if (!isRight) throw new TypeError(`mockSocketServer: ${rule}`)
}

/**
 * An msw handler that plays the server for `webSocket()` and `reliable()` clients, in Node or in a
 * browser. `url` is matched as by msw's `ws.link`.
 */
export function mockSocketServer<User = unknown>(
  url: string | RegExp,
  options: MockSocketServerOptions<User> = {},
): MockSocketServer<User> {
  check(url instanceof RegExp || (typeof url === 'string' && !!url), 'url must be text or a RegExp')
  checkOptionNames('mockSocketServer', options, [
    'authenticate',
    'expiresAt',
    'userId',
    'guard',
    'canJoin',
    'onConnect',
    'onError',
    'limits',
  ])
  const allow = (): boolean => true
  const { canJoin = allow } = options
  /** Which kinds of client there have been. A reliable one counts once it has a session. */
  const served = { plain: false, reliable: false }
  const onEvent: ServerOptions['onEvent'] = (event) => {
    served.reliable ||= event.kind === 'connected' && event.protocol === 'reliable'
  }
  const core = createCore({ ...options, canJoin, canRelay: allow, onEvent } as ServerOptions)
  const mailbox = createMailbox()
  const incoming = createIncoming(core, mailbox.put)
  const links = new Map<MswLink, { connection: Connection; isPlain: boolean }>()
  let isDown = false

  function accept({ client, info }: MswConnection): void {
    if (isDown) return client.close(ABNORMAL)

    const link = new MswLink(client)
    const { host, pathname, search } = client.url
    const request = { url: pathname + search, headers: { host } } as Handshake['request']
    const plain = [info.protocols].flat().includes(SUBPROTOCOL)
      ? undefined
      : core.acceptPlain(link, () => admit(core.node, { request, auth: undefined }))
    const { connection } = plain ?? core.acceptReliable(link, request)
    const { line } = connection
    links.set(link, { connection, isPlain: !!plain })
    served.plain ||= !!plain

    client.addEventListener('message', ({ data }) => {
      if (!connection.isOpen) return
      const { limits } = core.node
      if (isTooLarge(data, limits.maxPayload)) line.violated(TOO_LARGE, tooLarge(limits))
      else if (plain) incoming.readPlain(plain, data)
      else line.receive(typeof data === 'string' ? data : '', typeof data !== 'string')
    })
    client.addEventListener('close', ({ code }) => {
      links.delete(link)
      line.closed(code)
    })
  }

  const send: MockSocketServer['send'] = (message, to = {}) => {
    checkOptionNames('mockSocketServer.send', to, ['room'])
    if (!served.plain && !served.reliable) {
      throw new Error(
        `mockSocketServer: no client has connected to ${url} yet. Wait for the status 'open' before send()`,
      )
    }
    if ('room' in to) return core.api.broadcast(message as SentAction, to)
    const isAction = isActionLike(message)
    check(isAction || served.plain, 'a reliable() client takes only actions')
    const data =
      typeof message === 'string' || isBinary(message) ? message : JSON.stringify(message)
    check(data !== undefined, 'send takes an action, a JSON value, text or bytes')

    const plain = [...links].filter(([, each]) => each.isPlain && each.connection.isOpen)
    if (isAction && served.reliable) {
      core.api.broadcast(message, { except: plain.flatMap(([, each]) => each.connection.id ?? []) })
    }
    // Past the core, which carries only actions, but behind whatever it has yet to write.
    for (const [link, { connection }] of plain) {
      connection.outbox.flush()
      link.write([data])
    }
  }

  const nextMessage = <Message>(wait: { timeout?: number } = {}): Promise<Message> => {
    checkOptionNames('mockSocketServer.nextMessage', wait, ['timeout'])
    const { timeout = 3000 } = wait
    check(typeof timeout === 'number' && timeout >= 0, 'timeout must be a number of ms, 0 or more')
    return mailbox.take(timeout, () => {
      const silence = `mockSocketServer: no message reached ${url} within ${timeout} ms.`
      if (isDown) return `${silence} The server is down: call restore().`
      if (links.size > 0) return `${silence} A client is connected: check its send option.`
      return `${silence} No client is connected: check the URL, connect(), and that msw is listening.`
    }) as Promise<Message>
  }

  const drop: MockSocketServer['drop'] = (how = {}) => {
    checkOptionNames('mockSocketServer.drop', how, ['code', 'reason', 'stayDown'])
    const { code = ABNORMAL, reason = '', stayDown = false } = how
    check(Number.isInteger(code) && code >= 1000 && code < 5000, 'code must be from 1000 to 4999')
    isDown ||= stayDown
    const closing = [...links].map(([link, { connection }]) => {
      // Not `connection.close`, which would translate the code for a plain client.
      connection.outbox.flush()
      connection.line.closed(code)
      link.close(code, reason)
      return link.closed
    })
    // A store hears of a close some microtasks after its socket does.
    return Promise.all(closing).then(() => new Promise<void>(afterTick))
  }

  const mock = Object.assign(createMswHandler(url, accept), {
    send,
    nextMessage,
    reply: incoming.reply,
    startListening: core.api.startListening as MockSocketServer<User>['startListening'],
    drop,
    restore: () => void (isDown = false),
  })
  return standsFor(mock, core)
}
