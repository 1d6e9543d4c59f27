import { randomId } from '../../ids'
import type { Batch, Step } from './batcher'
import type { Contact } from './contact'
import type { Layout } from './layout'
import type { Link } from './link'
import { streamScript } from './streamScript'
import type { Subscriptions } from './subscriptions'

export interface SenderParts {
  id: string
  layout: Layout
  contact: Contact
  subscriptions: Subscriptions
  /** The script's `lease`, `maxAge`, `maxCount` and `maxBytes`. */
  retention: string[]
}

const writes = ({ name }: Step): boolean =>
  name === 'publish' || name === 'update' || name === 'discard'

/** Sends a batch as one script call for each stream, until each call has an answer. */
export function createSender(parts: SenderParts): (batch: Batch) => Promise<void> {
  const { id, layout, contact, subscriptions, retention } = parts
  let number = 0

  async function call(link: Link, stream: string, all: Step[], isRepeat: boolean): Promise<void> {
    const steps = all.filter(({ name }) => name !== 'leave')
    if (steps.length === 0) return
    const args = [
      layout.channel(stream),
      id,
      steps.some(writes) ? String(number) : '0',
      link.run,
      randomId(9),
      ...retention,
      ...subscriptions.unconfirmed(stream, link),
    ]
    for (const step of steps) {
      args.push(step.name, String(step.args.length))
      for (const arg of step.args) args.push(arg)
    }
    const [epoch, offset, results] = await link.evaluate<[string, number, unknown[]]>(
      streamScript,
      layout.keys(stream),
      args,
    )
    subscriptions.confirm(stream, link, { epoch, offset }, isRepeat)
    steps.forEach((step, index) => step.resolve({ epoch, result: results[index] }))
  }

  async function attempt(link: Link, batch: Batch, isRepeat: boolean): Promise<void> {
    // Listening comes first, so that no message falls between a head and what is heard.
    const wishes = [...batch.keys()].map((stream) => ({
      stream,
      channel: layout.channel(stream),
      wanted: subscriptions.has(stream),
    }))
    await link.listen(wishes).catch((error: unknown) => link.fail(error))
    await Promise.all(
      [...batch].map(async ([stream, steps]) => {
        try {
          await call(link, stream, steps, isRepeat)
        } catch (error) {
          if (link.ended) return
          const { message } = error as Error
          const refusal = new Error(`Redis refused a call on ${layout.keys(stream)[0]}: ${message}`)
          for (const step of steps) step.reject(refusal)
        }
        batch.delete(stream)
      }),
    )
    if (batch.size > 0) throw new Error('The link failed')
  }

  return async (batch) => {
    number++
    let attempts = 0
    try {
      await contact.use((link) => attempt(link, batch, attempts++ > 0))
    } catch (error) {
      for (const steps of batch.values()) for (const step of steps) step.reject(error)
    }
  }
}
