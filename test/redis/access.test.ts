import { execFileSync } from 'node:child_process'
import { once } from 'node:events'
import { type AddressInfo, connect } from 'node:net'
import { createServer } from 'node:tls'
import { createClient, createCluster } from 'redis'
import { redisBackplane } from 'rtk-reflex/redis'
import { afterAll, expect, onTestFinished, test } from 'vitest'
import { gate, proxyTo, range } from '../server/setup'
import { openNode } from '../support/backplaneSuite'
import { findProgram } from '../support/findProgram'
import { startRedis } from '../support/redisServer'
import { ownCluster, PATIENT } from './setup'

const redis = await startRedis()
afterAll(() => redis.close())

/** A key, and a certificate that it signed for itself. */
const pem = execFileSync(
  findProgram('openssl', 'OPENSSL'),
  'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout - -subj /CN=localhost -addext subjectAltName=DNS:localhost,DNS:named.test,IP:127.0.0.1'.split(
    ' ',
  ),
  { stdio: 'pipe' },
)

/** TLS in front of a Redis, which notes the server name that each client asks for. */
async function tlsFront(target: number) {
  const names = new Set()
  const SNICallback = (name, done) => (names.add(name), done(null))
  const server = createServer({ key: pem, cert: pem, SNICallback }, (socket) => {
    const inner = connect(target, '127.0.0.1')
    socket.pipe(inner).pipe(socket)
    for (const each of [socket, inner]) {
      each.on('error', () => {}).on('close', () => (socket.destroy(), inner.destroy()))
    }
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => void server.close())
  return { names, port: (server.address() as AddressInfo).port }
}

test('a rediss:// URL sends its host as the server name, and checks the certificate', async () => {
  const { names, port } = await tlsFront(redis.port)
  const { errors } = openNode(redisBackplane({ url: `rediss://localhost:${port}` }))
  await expect.poll(() => String(errors)).toMatch(/self.signed/)
  expect([...names]).toEqual(['localhost'])
})

test.each([
  ['a host is sent as the server name', { host: 'localhost' }, ['localhost']],
  [
    'a server name that was given is kept',
    { host: 'localhost', servername: 'named.test' },
    ['named.test'],
  ],
  ['an IP address is no server name', { host: '127.0.0.1' }, []],
])('over TLS, %s', async (_, socket, expected) => {
  const { names, port } = await tlsFront(redis.port)
  const login = { username: 'test', password: redis.password }
  const client = createClient({ ...login, socket: { ...socket, port, tls: true, ca: pem } })
  await openNode(redisBackplane({ client })).node.subscribe('#r')
  expect([...names]).toEqual(expected)
})

test('each primary of a cluster is asked for by its own name', async () => {
  const { cluster } = await ownCluster({ replicas: false })
  const fronts = await Promise.all(cluster.primaries.map(({ port }) => tlsFront(port)))
  const client = createCluster({
    rootNodes: [{ url: `rediss://localhost:${fronts[0].port}` }],
    defaults: { username: 'test', password: cluster.password, socket: { tls: true, ca: pem } },
    nodeAddressMap: (address) => ({
      host: 'localhost',
      port: fronts[cluster.primaries.findIndex(({ port }) => address.endsWith(`:${port}`))].port,
    }),
  })
  await openNode(redisBackplane({ client })).node.subscribe('#r')
  expect(fronts.map(({ names }) => [...names])).toEqual(Array(3).fill(['localhost']))
})

test.each([
  ['channels', 'resetchannels', 'allchannels', 'subscribe'],
  ['channels, when it only publishes,', 'resetchannels', 'allchannels', 'publish'],
  ['SUBSCRIBE', '-subscribe', '+subscribe', 'subscribe'],
  ["streams' keys", 'resetkeys ~*:node:*', 'allkeys', 'publish'],
])(
  'a user with no right to %s is told once, and goes on when it has',
  async (_, harm, cure, call) => {
    const [user, prefix] = [crypto.randomUUID(), crypto.randomUUID()]
    const rights = `on >${redis.password} ~* &* +@all ${harm}`
    await redis.command('ACL', 'SETUSER', user, ...rights.split(' '))
    const other = openNode(redisBackplane({ url: redis.url, prefix }))
    await other.node.subscribe('#r')
    const proxy = await proxyTo(redis.port)
    const url = redis.urlAt(proxy.port).replace('test', user)
    const { node, errors } = openNode(redisBackplane({ url, prefix }))
    const done = Promise.all([
      call === 'subscribe' && node.subscribe('#r'),
      node.publish('#r', 'one'),
    ])
    await expect.poll(() => errors.length).toBe(1)
    // It must never look well in between, or clients would be let in.
    await expect.poll(() => node.available || proxy.connections > 8, PATIENT).toBe(true)
    expect([node.available, errors.map(String)]).toEqual([
      false,
      [expect.stringContaining('NOPERM')],
    ])

    await redis.command('ACL', 'SETUSER', user, cure)
    expect((await done)[1].offset).toBe(1)
    await expect.poll(() => [node.available, other.heard('#r')]).toEqual([true, ['one']])
  },
)

function streamingProvider(beforeAnswer = async () => {}) {
  const counts = { made: 0, open: 0 }
  const credentialsProvider = {
    type: 'streaming-credentials-provider' as const,
    onReAuthenticationError() {},
    async subscribe() {
      counts.made++
      counts.open++
      await beforeAnswer()
      const subscription = { dispose: () => void counts.open-- }
      return [{ username: 'test', password: redis.password }, subscription] as never
    },
  }
  return { counts, credentialsProvider }
}

test('no subscription to a credentials provider outlives its connection', async () => {
  const { counts, credentialsProvider } = streamingProvider()
  const proxy = await proxyTo(redis.port)
  const client = createClient({ url: `redis://127.0.0.1:${proxy.port}`, credentialsProvider })
  const { node } = openNode(redisBackplane({ client }))
  for (const n of range(4)) {
    await node.subscribe(`#r${n}`)
    proxy.cut()
  }
  await node.subscribe('#r')
  expect(counts).toEqual({ made: 10, open: 2 })
  await node.close()
  expect(counts.open).toBe(0)
})

test('a subscription that the provider grants after close is ended too', async () => {
  const late = gate()
  const { counts, credentialsProvider } = streamingProvider(() => late.opened)
  const proxy = await proxyTo(redis.port)
  const client = createClient({ url: `redis://127.0.0.1:${proxy.port}`, credentialsProvider })
  const { node } = openNode(redisBackplane({ client }))
  await expect.poll(() => counts.open).toBe(2)
  const closed = node.close()
  proxy.cut()
  await closed
  late.open()
  await expect.poll(() => counts.open).toBe(0)
})
