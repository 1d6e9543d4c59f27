import { randomId } from '../../ids'
import type { BackplaneNode, Cursor, Fields, NodeOptions, Page } from '../types'
import { Batcher, type Step } from './batcher'
import { closedError, Contact } from './contact'
import { fromStored, Layout, toStored } from './layout'
import { BEAT, Liveness } from './liveness'
import type { Target } from './options'
import { Reporter } from './reporter'
import type { Route } from './route'
import { createSender } from './sender'
import { streamScript } from './streamScript'
import { Subscriptions } from './subscriptions'

const YEAR = 365 * 24 * 3600_000

/** Redis cuts a listener that it owes 32 MiB, and a notice has no log to be fetched from. */
const MAX_NOTICE = 24 * 2 ** 20
/** Past this many bytes of notices on their way, more are dropped. The server bounds only messages. */
const MAX_WAITING_NOTICES = 64 * 2 ** 20
/** What a waiting step is taken to weigh, beyond its text. */
const STEP_BYTES = 512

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
  const renewal = Math.max(ttl, 4 * BEAT)
  const linger = ttl + 3 * BEAT
  // A node may die just before a renewal that is itself late, and `ttl` must still be left.
  const lease = renewal + linger

  const id = randomId(9)
  const layout = new Layout(target.prefix, target.database, target.isCluster)
  const liveness = new Liveness(layout, id, linger)
  const reporter = new Reporter(options, async (stream, after) =>
    subscriptions.has(stream) ? await read(stream, after, 2 ** 20).catch(report) : undefined,
  )
  const subscriptions: Subscriptions = new Subscriptions(reporter, renewal, (stream) =>
    ask(stream, 'keep').catch(report),
  )
  const contact = new Contact(target.newDiscovery(), {
    async onRoute(route) {
      await liveness.beat(route)
      subscriptions.renewDue(true)
    },
    onLive(feed, payload) {
      try {
        subscriptions.hear(feed, payload)
      } catch {
        report(
          new Error(`Ignored a foreign message on the channel ${layout.channel(feed.stream)}.`),
        )
      }
    },
    onUnheard: (stream) => subscriptions.renew(stream),
    onOutage(reason) {
      const outage = `${target.name} cannot be used: ${reason}. Delivery waits until it can.`
      options.onError(new Error(outage))
    },
  })
  const batcher = new Batcher(
    createSender({
      id,
      layout,
      contact,
      subscriptions,
      script: streamScript(target.isCluster),
      retention: [lease, maxAge, maxCount, maxBytes].map(String),
      onError: report,
    }),
  )
  let closing: Promise<void> | undefined
  let noticeBytes = 0
  let beating: Promise<void> | undefined

  const timer = setInterval(() => {
    beating ??= contact
      .use(beat)
      .catch(report)
      .finally(() => (beating = undefined))
  }, BEAT)

  async function beat(route: Route): Promise<void> {
    const wasFlushed = !(await liveness.beat(route))
    subscriptions.renewDue(wasFlushed)
  }

  function report(error: unknown): undefined {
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

  async function read(stream: string, after: Cursor, pageBytes: number): Promise<Page> {
    const args = [after.epoch, String(after.offset), String(pageBytes)]
    const { epoch, result } = await ask<[number, string[]?]>(stream, 'read', args)
    return { head: { epoch, offset: result[0] }, messages: result[1]?.map(fromStored) }
  }

  function unsubscribe(stream: string, discard?: boolean): void {
    subscriptions.delete(stream)
    ask(stream, discard ? 'discard' : 'leave', [String(linger)]).catch(report)
  }

  function notify(stream: string, notice: string): void {
    if (!contact.available || noticeBytes > MAX_WAITING_NOTICES) return
    const payload = JSON.stringify(['notice', toStored(notice)])
    const bytes = Buffer.byteLength(payload) + STEP_BYTES
    if (bytes > MAX_NOTICE) {
      return report(new Error(`Dropped a notice of over 24 MiB for ${layout.channel(stream)}.`))
    }
    noticeBytes += bytes
    void ask(stream, 'notify', [payload])
      .catch(report)
      .then(() => (noticeBytes -= bytes))
  }

  async function close(): Promise<void> {
    clearInterval(timer)
    for (const stream of subscriptions.streams()) unsubscribe(stream)
    contact.stopRetrying()
    await Promise.all([batcher.idle(), beating])
    // If Redis is out of reach, the missing beats tell the others instead.
    await contact.use((route) => liveness.leave(route)).catch(() => {})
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

    unsubscribe,

    async publish(stream, message, key) {
      const args = key === undefined ? [toStored(message)] : [toStored(message), toStored(key)]
      const { epoch, result: offset } = await ask<number>(stream, 'publish', args)
      return offset < 0 ? undefined : { epoch, offset }
    },

    read,

    notify,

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

    isAlive: (nodeId, within) => contact.use((route) => liveness.isAlive(route, nodeId, within)),

    close: () => (closing ??= close()),
  }
}
