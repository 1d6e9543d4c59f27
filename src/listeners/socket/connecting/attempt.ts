import { messageOf } from '../../../protocol/failure'
import type { Close, Link } from '../../../transports/types'
import type { Connection } from '../connection'
import type { Needs } from '../context'
import type { OpenAPI } from '../options'
import { after, type Timer } from '../timer'
import { type Heartbeat, PROBE_TIMEOUT, startHeartbeat } from './heartbeat'
import { createWaits } from './waitFor'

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
  /** For how long it has been ready, or was, in ms. Negative if it never was. */
  lasted: () => number
}

export type AttemptNeeds = Needs<'options' | 'transport' | 'actions' | 'store' | 'emit' | 'report'>

/** One try at a connection: `prepare`, the opening, the set-up, and then its life until it ends. */
export function startAttempt(
  { options, transport, actions, store, emit, report }: AttemptNeeds,
  connection: Connection,
  url: string,
  onEnd: (outcome: Outcome) => void,
): Attempt {
  const { prepare, onOpen, connectTimeout = 10_000 } = options
  const { reliable } = transport
  const {
    message = 'ping',
    interval = 15_000,
    timeout = reliable ? 10_000 : undefined,
    always,
  } = options.heartbeat ?? {}
  const { id, channel, queue, reader, rooms, admission } = connection
  const controller = new AbortController()
  const { signal } = controller
  const waits = createWaits(signal)
  let link: Link | undefined
  let heartbeat: Heartbeat | undefined
  let timer: Timer
  let readyAt = Infinity
  let hasStarted = false
  let ended = false

  function startTimeout(): void {
    clearTimeout(timer)
    timer = after(connectTimeout, () => {
      const opening = reliable ? 'No reflex.v1 server answered' : 'The connection did not open'
      const stage = connection.link
        ? 'The set-up did not finish'
        : link
          ? opening
          : '`prepare` did not finish'
      end({ code: 'timeout', message: `${stage} within ${connectTimeout} ms` })
    })
  }

  function heard(): void {
    admission.confirm()
    if (heartbeat) heartbeat.heard()
    // A long replay on a slow line is progress.
    else if (reliable && !ended) startTimeout()
  }

  function release(abrupt: boolean): void {
    if (ended) return
    ended = true
    clearTimeout(timer)
    heartbeat?.stop()
    connection.link = connection.readyLink = undefined
    queue.use()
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
    const prepared = (await prepare?.(store.getState(), { url, id, signal })) || {}
    if (ended) return
    const { protocols, auth } = prepared
    const address = prepared.url ?? url
    const patience = Math.min(connectTimeout, timeout ?? Infinity, PROBE_TIMEOUT)
    reader.begin(onOpen && waits.hear)
    admission.begin()
    try {
      link = channel.open(
        { url: address, protocols, auth, patience },
        {
          greeting: () => onOpen || connection.extensions?.setUps().length || start(link!),
          again,
          opened: () => void setUp(link!).catch(failedWith('on-open-failed')),
          heard,
          closed: end,
        },
      )
    } catch (error) {
      // What came from `prepare` may be sound next time. With a `cause`, the URL itself was valid.
      const isUrlPrepared = url ? address !== url : Object.hasOwn(prepared, 'url')
      failedWith('bad-url', !isUrlPrepared && !(protocols && (error as Error).cause))(error)
    }
  }

  function again(): void {
    link!.close(true)
    link = connection.link = undefined
    hasStarted = false
    open().catch(failedWith('prepare-failed'))
  }

  async function setUp(opened: Link): Promise<void> {
    if (ended) return
    connection.link = opened
    if (hasStarted) return
    const direct = (): Link | undefined => (ended ? undefined : opened)
    const api: OpenAPI<unknown> = {
      id,
      signal,
      getState: store.getState,
      dispatch: store.dispatch,
      send: (data) => connection.sendData(data, undefined, direct),
      request: (action, { timeout } = {}) => connection.request(action, { timeout, direct }),
      waitFor: waits.waitFor,
    }
    // With nothing to wait for, `opened` is dispatched before the server's first message.
    for (const extension of connection.extensions?.setUps() ?? []) {
      if (!ended) await extension.setUp?.(api)
    }
    if (onOpen && !ended) await onOpen(api)
    waits.stopKeeping()
    start(opened)
  }

  function start(opened: Link): void {
    if (ended) return
    hasStarted = true
    const { session } = opened
    if (!session) return ready(opened)
    const wanted = rooms.begin()
    if (!ended) session.start(wanted, () => ready(opened))
  }

  function ready(opened: Link): void {
    if (ended) return
    clearTimeout(timer)
    readyAt = Date.now()
    if (options.heartbeat || reliable) {
      heartbeat = startHeartbeat(
        { interval, timeout, always },
        opened.session?.ping ?? ping,
        (ms) => end({ code: 'heartbeat-timeout', message: `The server was silent for ${ms} ms` }),
      )
    }
    connection.readyLink = opened
    connection.followRooms()
    // A heartbeat that awaits no answer only keeps the line busy, and any message does that.
    const busy = !timeout && heartbeat?.heard
    const send: Link['send'] = busy ? (packet) => (busy(), opened.send(packet)) : opened.send
    if (!ended) queue.use({ ...opened, send })
    connection.extensions?.ready()
    if (!ended) emit(actions.opened({ id }))
  }

  function ping(): void {
    try {
      reader.expectEcho()
      link!.send({ data: transport.encode(message, options.codec) })
    } catch (error) {
      report(error)
    }
  }

  startTimeout()
  open().catch(failedWith('prepare-failed'))
  return {
    cancel: () => release(false),
    probe: () => ended || heartbeat?.probe(),
    lasted: () => Date.now() - readyAt,
  }
}
