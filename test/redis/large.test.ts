import { expect, onTestFinished, test } from 'vitest'
import { note, range, serve, session } from '../server/setup'
import { openNode } from '../support/backplaneSuite'
import { loadRelease } from '../support/release'
import { behindProxy, ownCluster, ownRedis, PATIENT } from './setup'

const MiB = 2 ** 20
const release = await loadRelease()

/** Texts by their first character and length, so that a failure does not print them. */
const brief = (texts: string[]) => texts.map((text) => `${text[0]} ${text.length}`)

test('a broadcast of 17 MiB of slashes reaches our nodes and those of 0.1, with no outage', async () => {
  const { redis, backplane } = await ownRedis()
  const limits = { maxBuffered: 64 * MiB }
  const [ours, other] = [await serve({ backplane, limits }), await serve({ backplane, limits })]
  const oldErrors = []
  const old = release.createServer({
    backplane: release.redisBackplane({ url: redis.url }),
    onError: (error) => oldErrors.push(error),
    limits,
  })
  onTestFinished(() => old.close({ timeout: 100 }))
  const urls = [ours.url, other.url, `ws://127.0.0.1:${(await old.listen()).port}`]
  const clients = await Promise.all(urls.map((url) => session(url)))
  const connections = await redis.info('total_connections_received')
  const sent = []
  for (const texts of [['/'.repeat(17 * MiB)], ['before', '/'.repeat(17 * MiB), 'after']]) {
    for (const text of texts) ours.server.broadcast(note(text))
    sent.push(...brief(texts))
    await expect
      .poll(() => clients.map((client) => brief(client.payloads('*'))), PATIENT)
      .toEqual([sent, sent, sent])
  }
  expect([ours.errors, other.errors, oldErrors]).toEqual([[], [], []])
  expect(await redis.info('total_connections_received')).toBe(connections)
})

test.each([
  ['one Redis', ownRedis],
  ['a cluster', () => ownCluster({ replicas: false })],
])(
  'on %s, a burst of large messages is heard in order, however short the history',
  async (_, own) => {
    const { backplane } = await own()
    const [a, b] = range(2).map(() => openNode(backplane, { maxCount: 1, maxBytes: 100 }))
    await Promise.all([a.node.subscribe('#r'), b.node.subscribe('#r')])
    // The third is small until it is escaped.
    const texts = [
      'a',
      '\\'.repeat(32 * MiB),
      'b',
      '\x7f'.repeat(3 * MiB),
      'c'.repeat(9 * MiB),
      'd',
    ]
    await a.publishAll('#r', texts)
    await expect
      .poll(() => [a, b].map(({ heard }) => brief(heard('#r'))), PATIENT)
      .toEqual([brief(texts), brief(texts)])
    expect([a.errors, b.errors]).toEqual([[], []])
  },
)

test('a listener that Redis cuts for falling behind catches up, with no outage', async () => {
  const { redis, backplane: direct } = await ownRedis()
  await redis.command('CONFIG', 'SET', 'client-output-buffer-limit', 'pubsub 4mb 0 0')
  const { proxy, backplane } = await behindProxy(redis)
  const heads = []
  const listener = openNode({
    open: (options) =>
      backplane.open({
        ...options,
        onMessages: (_, after, texts) => heads.push(after.offset + texts.length),
      }),
  })
  const { publishAll } = openNode(direct)
  await listener.node.subscribe('#r')
  // The other one has carried INFO and the scripts.
  const [live] = [...proxy.links].sort((a, b) => a.passed.up - b.passed.up)
  live.stall()
  await publishAll('#r', Array(24).fill('x'.repeat(MiB)))
  live.resume()
  await expect.poll(() => heads.at(-1), PATIENT).toBe(24)
  expect([proxy.connections, listener.errors, listener.node.available]).toEqual([4, [], true])
})

test('a large notice arrives, and one too large for any listener is refused by name', async () => {
  const { redis, backplane } = await ownRedis()
  const { node, notices, errors } = openNode(backplane)
  const old = openNode(release.redisBackplane({ url: redis.url }))
  await Promise.all([node.subscribe('#r'), old.node.subscribe('#r')])
  const texts = ['/'.repeat(17 * MiB), 'x'.repeat(40 * MiB), 'last']
  for (const text of texts) node.notify('#r', text)
  for (const heard of [notices, old.notices]) {
    await expect
      .poll(() => brief(heard.map(([, text]) => text)), PATIENT)
      .toEqual(brief([texts[0], texts[2]]))
  }
  expect([errors.map(String), old.errors]).toEqual([[expect.stringContaining('over 24 MiB')], []])
})

test('a burst of notices is no outage, and what a node holds of it is bounded', async () => {
  const { backplane } = await ownRedis()
  const { node, notices, errors } = openNode(backplane)
  await node.subscribe('#r')
  const text = 'x'.repeat(MiB)
  for (let n = 0; n < 200; n++) node.notify('#r', text)
  await node.getRecord('#r')
  const last = () => (node.notify('#r', 'later'), notices.at(-1)?.[1] === 'later')
  await expect.poll(last, PATIENT).toBe(true)
  const count = notices.filter(([, each]) => each !== 'later').length
  expect([count > 0, count <= 64, errors]).toEqual([true, true, []])
})
