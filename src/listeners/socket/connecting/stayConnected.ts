import { backoff, STABLE } from '../../../protocol/backoff'
import { NORMAL, REAUTHENTICATE } from '../../../protocol/closeCodes'
import { type Attempt, type AttemptNeeds, type Outcome, startAttempt } from './attempt'
import type { Connection } from '../connection'
import type { Needs } from '../context'
import { watchSignals } from './signals'
import { after } from '../timer'

/** As much of a reaction's API as a connection's run uses. */
interface Run {
  signal: AbortSignal
  pause<Value>(promise: Promise<Value>): Promise<Value>
  onCleanup(cleanup: () => void): void
}

/** What a run asks of the socket around it. */
export interface Supervisor {
  /** Ends this run and starts the next attempt's. */
  restart: () => void
  /** Whether the connection should still exist. */
  isWanted: () => boolean
}

/** A link that ends sooner than this, in ms, may never have been let in. */
const BRIEF = 1000

function retryDelay(
  { options: { reconnect = {} }, report }: Needs<'options' | 'report'>,
  { close, refused }: Outcome,
  attempt: number,
): number | undefined {
  if (reconnect === false) return undefined
  try {
    return (reconnect.shouldRetry?.(close) ?? !refused) ? backoff(attempt, reconnect) : undefined
  } catch (error) {
    report(error)
    return backoff(attempt)
  }
}

/** The effect behind a connection: one attempt and, when that ends, the wait for the next. */
export async function stayConnected(
  context: AttemptNeeds,
  connection: Connection,
  url: string,
  { restart, isWanted }: Supervisor,
  run: Run,
): Promise<void> {
  const { options, transport, actions, emit } = context
  const { id, reader, requests, admission } = connection
  /** Unset once its end has been reported. */
  let attempt: Attempt | undefined
  let isWaiting = false

  // Replies that have already arrived still count, so this comes after the reader has drained.
  const abandonUnanswerable = (): void =>
    requests.abandon(({ sent, transient }) => sent && (transient || !transport.reliable))

  // Some sources, such as React Native's NetInfo, call back as soon as they are subscribed to.
  const stopSignals = watchSignals(options.signals, () =>
    isWaiting ? restart() : attempt?.probe(),
  )
  run.onCleanup(() => {
    stopSignals()
    if (attempt) {
      connection.extensions?.closing(isWanted())
      if (attempt.lasted() >= STABLE) connection.retries = 0
      attempt.cancel()
      admission.confirm()
      reader.flush()
      connection.extensions?.ended()
      abandonUnanswerable()
      const status = isWanted() ? 'connecting' : 'idle'
      emit(actions.closed({ id, code: NORMAL, message: 'The app closed the connection', status }))
    }
  })

  emit(actions.connecting({ id, attempt: connection.retries }))
  const outcome = await run.pause(
    new Promise<Outcome>((resolve) => {
      attempt = startAttempt(context, connection, url, (ended) =>
        reader.drain(() => resolve(ended)),
      )
    }),
  )
  if (run.signal.aborted) return
  const lasted = attempt!.lasted()
  connection.extensions?.ended()
  admission.closed(outcome.close)
  // Both may dispatch, and so end this run.
  if (run.signal.aborted) return
  attempt = undefined
  abandonUnanswerable()

  // A login that has expired is no fault, unless the fresh one is turned away too.
  const isExpiry = outcome.close.code === REAUTHENTICATE && lasted >= 0
  if (lasted >= BRIEF) connection.hasHurried = false
  if (lasted >= (isExpiry ? BRIEF : STABLE)) connection.retries = 0
  const retry = ++connection.retries
  let delay = retryDelay(context, outcome, retry)
  if (delay && isExpiry && !connection.hasHurried) {
    connection.hasHurried = true
    delay = 0
  }
  if (delay === undefined) connection.retries = 0
  emit(
    actions.closed({
      id,
      ...outcome.close,
      status: delay === undefined ? 'failed' : 'reconnecting',
    }),
  )
  if (run.signal.aborted) return

  if (delay === undefined) {
    stopSignals()
    requests.abandon(({ sent }) => !sent)
    emit(actions.failed({ id, ...outcome.close }))
    if (!run.signal.aborted) connection.extensions?.failed(outcome.close)
    return
  }
  isWaiting = true
  emit(actions.retryScheduled({ id, attempt: retry, delay, nextRetryAt: Date.now() + delay }))
  // Not `run.delay`, whose timer outlives a cancellation before RTK 2.14.
  const timer = after(delay, restart)
  run.onCleanup(() => clearTimeout(timer))
}
