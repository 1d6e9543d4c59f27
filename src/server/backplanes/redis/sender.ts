import { setTimeout as sleep } from 'node:timers/promises'
import { backoff } from '../../../protocol/backoff'
import { randomId } from '../../ids'
import type { Batch, Send, Step } from './batcher'
import { closedError, type Contact } from './contact'
import type { Layout } from './layout'
import { isRedirect, type Primary, type Wish } from './primary'
import type { Route } from './route'
import type { Subscriptions } from './subscriptions'

export interface SenderParts {
  id: string
  layout: Layout
  contact: Contact
  subscriptions: Subscriptions
  script: string
  /** The script's `lease`, `maxAge`, `maxCount` and `maxBytes`. */
  retention: string[]
  onError(error: Error): void
}

/** A batch's number, which tells a repeated call from a new one, and whether it was sent before. */
interface Sending {
  number: number
  isRepeat: boolean
}

/** How long a slot may be on the move before that is reported, in ms. */
const STUCK = 5000

const writes = ({ name }: Step): boolean =>
  name === 'publish' || name === 'update' || name === 'discard'

/** Sends a batch as one script call for each stream, until each call has an answer. */
export function createSender(parts: SenderParts): Send {
  const { id, layout, contact, subscriptions, script, retention } = parts
  const stuck = new Set<string>()
  let batches = 0

  async function call(
    primary: Primary,
    wish: Wish,
    steps: Step[],
    sending: Sending,
  ): Promise<void> {
    const { stream, channel } = wish
    const feed = primary.feeds.get(channel) ?? { stream, run: primary.run }
    const args = [
      channel,
      id,
      steps.some(writes) ? String(sending.number) : '0',
      primary.run,
      randomId(9),
      ...retention,
      ...subscriptions.unconfirmed(feed),
    ]
    for (const step of steps) {
      args.push(step.name, String(step.args.length))
      for (const arg of step.args) args.push(arg)
    }
    const [epoch, offset, results] = await primary.evaluate<[string, number, unknown[]]>(
      script,
      layout.keys(stream),
      args,
    )
    subscriptions.confirm(feed, { epoch, offset }, sending.isRepeat)
    steps.forEach((step, index) => step.resolve({ epoch, result: results[index] }))
  }

  async function sendTo(
    primary: Primary,
    wishes: Wish[],
    batch: Batch,
    sending: Sending,
  ): Promise<void> {
    // Listening comes first, so that no message falls between a head and what is heard.
    await primary.listen(wishes)
    await Promise.all(
      wishes.map(async (wish) => {
        const steps = batch.get(wish.stream)!
        try {
          await call(primary, wish, steps, sending)
        } catch (error) {
          if (primary.ended || isRedirect(error)) return
          const [key, { message }] = [layout.keys(wish.stream)[0], error as Error]
          const refusal = new Error(`Redis refused a call on ${key}: ${message}`)
          for (const step of steps) step.reject(refusal)
        }
        batch.delete(wish.stream)
      }),
    )
  }

  async function attempt(route: Route, batch: Batch, sending: Sending): Promise<void> {
    const groups = new Map<Primary, Wish[]>()
    for (const stream of batch.keys()) {
      const channel = layout.channel(stream)
      const primary = route.primaryFor(channel)
      const wishes = groups.get(primary) ?? []
      wishes.push({ stream, channel, wanted: subscriptions.has(stream) })
      groups.set(primary, wishes)
    }
    await Promise.all([...groups].map(([primary, all]) => sendTo(primary, all, batch, sending)))
    sending.isRepeat = true
  }

  function abandon(batch: Batch, error: unknown): void {
    for (const steps of batch.values()) for (const step of steps) step.reject(error)
    batch.clear()
  }

  /** Leaves in the batch only the streams whose slots are on the move. */
  const send = (batch: Batch, sending: Sending): Promise<void> =>
    contact
      .use(async (route, signal) => {
        await attempt(route, batch, sending)
        if (batch.size > 0) signal.throwIfAborted()
      })
      .catch((error) => abandon(batch, error))

  async function chase(stream: string, steps: Step[], sending: Sending): Promise<void> {
    const batch: Batch = new Map([[stream, steps]])
    const since = performance.now()
    for (let round = 1; batch.size > 0; round++) {
      if (performance.now() - since > STUCK) {
        if (contact.isClosing) return abandon(batch, closedError())
        if (stuck.size === 0 && contact.available) parts.onError(stuckError(layout.keys(stream)))
        stuck.add(stream)
      }
      await sleep(backoff(round, { minDelay: 2, maxDelay: 250 }))
      await send(batch, sending)
    }
    stuck.delete(stream)
  }

  return async (batch) => {
    const sending = { number: ++batches, isRepeat: false }
    await send(batch, sending)
    return new Map([...batch].map(([stream, steps]) => [stream, chase(stream, steps, sending)]))
  }
}

const stuckError = ([key]: string[]): Error =>
  new Error(
    `The slot of ${key} has been moving for ${STUCK / 1000} seconds, and its streams wait until it ` +
      'has arrived. If a resharding was interrupted, run `redis-cli --cluster fix`.',
  )
