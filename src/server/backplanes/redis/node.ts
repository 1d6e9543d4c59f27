import { randomId } from '../../ids'
import type { BackplaneNode, Fields, NodeOptions } from '../types'
import { Batcher, type Step } from './batcher'
import { closedError, Contact } from './contact'
import { fromStored, Layout, toStored } from './layout'
import type { Link } from './link'
import type { Target } from './options'
import { BEAT, Presence } from './presence'
import { createSender } from './sender'
import { Subscriptions } from './subscriptions'

const YEAR = 365 * 24 * 3600_000

/** The arguments of an `update` step: a verb, a field and a value for each of the fields. */
const clauses = (fields: Fields, verb: string, verbForNull: string): string[] =>
  [...fields].flatMap(([field, value]) => [
    value === null ? verbForNull : verb,
    toStored(field),
    toStored(value ?? ''),
  ])

export function openNode(target: Target, options: NodeOptions): BackplaneNode {
  const { maxAge, maxCount, maxBytes } = options.retention
  const ttl = Math.min(options.retention.ttl, YEAR)
  const renewal = Math.ceil(Math.max(ttl / 4, BEAT))
  // A node may die just before a renewal that is itself late, and `ttl` must still be left.
  const lease = ttl + renewal + 3 * BEAT
  const retention = [lease, maxAge, maxCount, maxBytes].map(String)

  const id = randomId(9)
  const layout = new Layout(target.prefix, target.database)
  const presence = new Presence(layout, id, lease)
  const subscriptions = new Subscriptions(options, renewal, (stream) =>
    ask(stream, 'keep').catch(report),
  )
  const contact = new Contact(target, {
    async onLink(link) {
      await presence.beat(link)
      subscriptions.renew(true)
    },
    onLive(link, stream, payload) {
      try {
        subscriptions.hear(stream, link, payload)
      } catch {
        report(new Error(`Ignored a foreign message on the channel ${layout.channel(stream)}.`))
      }
    },
    onError: (error) => options.onError(error),
  })
  const batcher = new Batcher(createSender({ id, layout, contact, subscriptions, retention }))
  let closing: Promise<void> | undefined
  let beating: Promise<void> | undefined

  const timer = setInterval(() => {
    beating ??= contact
      .use(beat)
      .catch(report)
      .finally(() => (beating = undefined))
  }, BEAT)

  async function beat(link: Link): Promise<void> {
    const wasFlushed = !(await presence.beat(link))
    subscriptions.renew(wasFlushed)
  }

  function report(error: unknown): void {
    if (!closing) options.onError(error)
  }

  function ask<Result>(
    stream: string,
    name: Step['name'],
    args: string[] = [],
  ): Promise<{ epoch: string; result: Result }> {
    if (closing) return Promise.reject(closedError())
    return new Promise((resolve, reject) => {
      batcher.add({ stream, name, args, resolve: resolve as Step['resolve'], reject })
    })
  }

  async function close(): Promise<void> {
    clearInterval(timer)
    subscriptions.clear()
    contact.stopRetrying()
    await Promise.all([batcher.idle, beating])
    // If Redis is out of reach, the missing beats tell the others instead.
    await contact.use((link) => presence.leave(link)).catch(() => {})
    contact.end()
  }

  return {
    id,
    get available() {
      return contact.available
    },

    async subscribe(stream) {
      if (!closing) subscriptions.add(stream)
      const { epoch, result: offset } = await ask<number>(stream, 'keep')
      return { epoch, offset }
    },

    unsubscribe(stream, discard) {
      subscriptions.delete(stream)
      ask(stream, discard ? 'discard' : 'leave').catch(report)
    },

    async publish(stream, message, key) {
      const args = key === undefined ? [toStored(message)] : [toStored(message), toStored(key)]
      const { epoch, result: offset } = await ask<number>(stream, 'publish', args)
      return offset < 0 ? undefined : { epoch, offset }
    },

    async read(stream, after, pageBytes) {
      const args = [after.epoch, String(after.offset), String(pageBytes)]
      const { epoch, result } = await ask<[number, string[]?]>(stream, 'read', args)
      return { head: { epoch, offset: result[0] }, messages: result[1]?.map(fromStored) }
    },

    notify(stream, notice) {
      if (contact.available) ask(stream, 'notify', [toStored(notice)]).catch(report)
    },

    async getRecord(stream) {
      const { result } = await ask<string[]>(stream, 'record')
      const record = new Map<string, string>()
      for (let index = 0; index < result.length; index += 2) {
        record.set(fromStored(result[index]!), fromStored(result[index + 1]!))
      }
      return record
    },

    async updateRecord(stream, expected, changes) {
      const args = clauses(expected, 'is', 'lacks').concat(clauses(changes, 'set', 'delete'))
      return (await ask<number>(stream, 'update', args)).result === 1
    },

    isAlive: (nodeId) => contact.use((link) => presence.isAlive(link, nodeId)),

    close: () => (closing ??= close()),
  }
}
