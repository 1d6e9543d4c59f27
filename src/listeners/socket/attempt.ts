import { STABLE } from '../../protocol/backoff'
import { messageOf } from '../../protocol/failure'
import type { Close, Link } from '../../transports/types'
import type { Connection } from './connection'
import type { Context } from './context'
import { type Heartbeat, startHeartbeat } from './heartbeat'
import type { OpenAPI } from './options'
import { after } from './timer'

export interface Outcome {
  close: Close
  /** Retrying will not help. */
  refused?: boolean
}

export interface Attempt {
  /** Ends the attempt as the app asked, without calling `onEnd`. */
  cancel: () => void
  /** Checks that an open line is alive. */
  probe: () => void
}

/** One try at a connection: `prepare`, the opening, the set-up, and then its life until it ends. */
export function startAttempt(
  context: Context,
  connection: Connection,
  url: string,
  onEnd: (outcome: Outcome) => void,
): Attempt {
  const { name, options, transport, actions, store, shared, emit } = context
  const { prepare, onOpen, connectTimeout = 10_000 } = options
  const { id, channel, outbox, rooms } = connection
  const controller = new AbortController()
  const { signal } = controller
  let link: Link | undefined
  let heartbeat: Heartbeat | undefined
  let openedAt = Infinity
  let ended = false

  const timer = after(connectTimeout, () => {
    const opening = transport.reliable
      ? 'No reflex.v1 server answered'
      : 'The connection did not open'
    const stage = connection.link
      ? 'The set-up did not finish'
      : link
        ? opening
        : '`prepare` did not finish'
    end({ code: 'timeout', message: `${stage} within ${connectTimeout} ms` })
  })

  function release(abrupt: boolean): void {
    if (ended) return
    ended = true
    clearTimeout(timer)
    heartbeat?.stop()
    if (Date.now() - openedAt >= STABLE) connection.retries = 0
    connection.link = undefined
    outbox.use()
    link?.close(abrupt)
    controller.abort()
  }

  function end(close: Close, refused?: boolean): void {
    if (ended) return
    release(true)
    onEnd({ close, refused })
  }

  const failedWith =
    (code: string, refused?: boolean) =>
    (error: unknown): void =>
      end({ code, message: messageOf(error) }, refused)

  async function open(): Promise<void> {
    // Even with no `prepare` this yields, so a connect that is undone at once opens nothing.
    const prepared = await prepare?.(store.getState(), { url, id, signal })
    if (ended) return
    const { protocols, auth } = prepared ?? {}
    try {
      link = channel.open(
        { url: prepared?.url ?? url, protocols, auth },
        {
          opened: () => void setUp(link!).catch(failedWith('on-open-failed')),
          heard: () => heartbeat?.heard(),
          closed: end,
        },
      )
    } catch (error) {
      failedWith('bad-url', true)(error)
    }
  }

  async function setUp(opened: Link): Promise<void> {
    if (ended) return
    connection.link = opened
    const direct = (): Link | undefined => (ended ? undefined : opened)
    const api: OpenAPI<unknown> = {
      id,
      signal,
      getState: store.getState,
      dispatch: store.dispatch,
      send: (data) => connection.sendData(data, undefined, direct),
      request: (action, { timeout } = {}) => connection.request(action, { timeout, direct }),
    }
    // With nothing to wait for, `opened` is dispatched before the server's first message.
    const login = shared.extensions.get(name)?.setUp(api)
    if (login) await login
    if (onOpen && !ended) await onOpen(api)
    if (ended) return
    const { session } = opened
    if (!session) return ready(opened)
    const wanted = rooms.begin()
    if (!ended) session.start(wanted, () => ready(opened))
  }

  function ready(opened: Link): void {
    if (ended) return
    clearTimeout(timer)
    openedAt = Date.now()
    if (options.heartbeat || opened.session) heartbeat = keepAlive(opened)
    if (opened.session) rooms.follow(opened.session)
    // A heartbeat that awaits no answer only keeps the line busy, and any message does that.
    const busy = heartbeat && !opened.session && !options.heartbeat?.timeout && heartbeat.heard
    const send: Link['send'] = busy ? (packet) => (busy(), opened.send(packet)) : opened.send
    if (!ended) outbox.use({ ...opened, send })
    if (!ended) emit(actions.opened({ id }))
  }

  function keepAlive({ session, send }: Link): Heartbeat {
    const {
      message = 'ping',
      interval = 15_000,
      timeout = session && 10_000,
    } = options.heartbeat ?? {}
    const ping = (): void => {
      try {
        send({ data: transport.encode(message, options.codec) })
      } catch (error) {
        context.report(error)
      }
    }
    return startHeartbeat(interval, timeout, session?.ping ?? ping, () =>
      end({ code: 'heartbeat-timeout', message: `The server was silent for ${timeout} ms` }),
    )
  }

  open().catch(failedWith('prepare-failed'))
  return { cancel: () => release(false), probe: () => ended || heartbeat?.probe() }
}
